"""Chooses the layers for a video and a cell, and the streams of the two rivals of layering."""
