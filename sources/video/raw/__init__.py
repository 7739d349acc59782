"""Video that is bare pictures, and has to be described."""
