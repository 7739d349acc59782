"""Chooses the layers of each group afresh, from the reports so far."""
