"""The input that meets a target."""
