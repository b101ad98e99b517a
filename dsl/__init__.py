"""A language for pension plan rules."""
