"""A simulated plant. It imports nothing from iomodel, so the two cannot share a mistake."""
