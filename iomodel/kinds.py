"""The kinds of alarm: usual severity, and what to check first."""

KINDS = {
    "yield_low": ("alarm", "Look for dirt, shade, air in the rows and closed valves."),
    "no_flow": ("alarm", "Check the pump, its fuse, the controller and the loop pressure."),
}
