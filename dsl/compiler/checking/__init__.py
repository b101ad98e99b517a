"""Outlines to rules, with their names and units checked."""
