"""From a table of rows to its times, users and values, with every guess recorded."""
