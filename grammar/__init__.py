"""The grammar of plan files."""
