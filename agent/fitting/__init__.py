"""Baselines from design data or commissioning, and collector parameters found in place."""
