"""The way from samples to the store, shared by the daemon, replay and the demo."""
