"""The TOML configuration: its schema, and how it becomes a `Plant`."""
