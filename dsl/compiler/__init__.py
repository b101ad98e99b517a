"""Syntax tree to evaluation graph."""
