"""Protocol code that sources, outputs and the simulator share."""
