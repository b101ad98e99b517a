"""Where a grid's header, body and totals are, and how its keys are laid out."""
