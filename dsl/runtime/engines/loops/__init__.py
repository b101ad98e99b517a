"""A pass as fused loops over lanes of members or scenarios, which both engines can run."""
