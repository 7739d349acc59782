"""A run in real time: who takes part, and keeping them going."""
