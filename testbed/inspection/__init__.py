"""What a file is, and what a run would make of it."""
