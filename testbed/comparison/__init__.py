"""Layering against its rivals, on the same video, users and airtime: once, or swept over scenario keys."""
