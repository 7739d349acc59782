"""The live page: its server, its numbers and its video."""
