"""The example plans and their data."""
