"""One record of a run, which feeds its folder, the terminal and the dashboard."""
