"""Layered video in, scheduled packets out."""
