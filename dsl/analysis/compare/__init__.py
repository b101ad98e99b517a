"""Designs side by side: what differs, why, and for whom."""
