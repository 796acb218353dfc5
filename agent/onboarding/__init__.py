"""From a logger's file to a sound configuration: `init` and `check`."""
