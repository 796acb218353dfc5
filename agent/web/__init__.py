"""The status page, its JSON routes, and the report."""
