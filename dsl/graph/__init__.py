"""The evaluation graph: nodes, axes, units and operations."""
