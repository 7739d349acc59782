"""Logs that are not tables, each turned into rows; and the kinds of file that are not read."""
