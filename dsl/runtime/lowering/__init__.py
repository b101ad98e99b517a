"""A graph's expressions to the terms of an array program."""
