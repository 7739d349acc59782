"""One run from start to report, for the command line and for Python."""
