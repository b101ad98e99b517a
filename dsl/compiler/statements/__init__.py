"""Tests, claims and legal rules, each compiled beside the plan's own rules."""
