"""Writes plan files for their authors: lays them out, and starts new ones."""
