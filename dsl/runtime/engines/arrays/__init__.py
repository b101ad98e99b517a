"""Whole numpy arrays, in blocks of members."""
