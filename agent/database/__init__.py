"""The SQLite store. docs/storage.md describes the format."""
