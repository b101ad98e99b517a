"""What is done with a compiled plan: run it, test it, compare it."""
