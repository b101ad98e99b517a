"""How one number was reached."""
