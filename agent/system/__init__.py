"""The whole system: store, load and controller. The daemon never loads this."""
