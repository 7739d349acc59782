"""A scenario: its types, its file and the built-in ones."""
