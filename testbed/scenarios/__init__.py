"""Reads and writes scenario files, and reads the tables and logs that they name."""
