"""A run folder as one page that opens offline, with its plots."""
