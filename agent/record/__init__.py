"""Facts and findings: from samples to the database, and back for those who read it."""
