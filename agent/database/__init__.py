"""The SQLite database. docs/storage.md describes the format."""
