"""Draws those parts for a terminal, a page, a workbook or a flat file."""
