"""The standard library, written in the plan language."""
