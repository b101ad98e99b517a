"""What a run may change: inputs, members and draws."""
