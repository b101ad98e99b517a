"""Each kind of source, opened as a grid of cells."""
