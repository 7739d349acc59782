"""Chooses the layers for a video and a cell, and the streams of the rivals of layering."""
