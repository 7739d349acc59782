"""A scenario: its types, its rules, and the cell and the logs that it stands for."""
