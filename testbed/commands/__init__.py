"""One module for each command; `testbed.cli` imports only the one that was asked for."""
