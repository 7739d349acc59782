"""A video's source: reads it, chooses its layers and encodes it."""
