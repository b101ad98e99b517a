"""Rules with bound inputs to a finished graph."""
