"""Rows on their way into the record, with all that follows a write. The daemon and `replay` use it."""
