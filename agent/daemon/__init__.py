"""The unattended loop, and what keeps it alive."""
