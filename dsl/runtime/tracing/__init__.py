"""One value worked out step by step, for faults, explanations and workbooks."""
