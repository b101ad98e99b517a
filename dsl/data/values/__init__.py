"""Cells to numbers, dates, labels and ids, and headings to columns."""
