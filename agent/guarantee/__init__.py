"""The power check, and the settling of a yield guarantee."""
