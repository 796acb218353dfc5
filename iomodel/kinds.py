"""The kinds of alarm: usual severity, and what to check first. docs/symptoms.md says more."""

SEVERITIES = ("info", "warning", "alarm")  # from the mildest to the gravest

# Add a kind only at the end: the control room's codes are places in this table.
KINDS = {
    "yield_low": (
        "alarm",
        "Look for dirt, shade, wet insulation, air in the rows and closed valves.",
    ),
    "yield_high": ("warning", "Clean the irradiance sensor and check its aim, then the meter."),
    "yield_drift": ("warning", "Look for dirt on the glass and growing vegetation."),
    "no_flow": ("alarm", "Check the pump, its fuse, the controller and the loop pressure."),
    "flow_meter": ("alarm", "Check the meter's power, cable and pulse input."),
    "sensors_swapped": ("alarm", "Swap t_in and t_out back, in the wiring or the configuration."),
    "sensor_fault": ("alarm", "Check the sensor, its cable and its terminals."),
    "night_circulation": ("warning", "Check that the pump is on automatic, then the check valve."),
    "row_imbalance": ("alarm", "Check that row's valves, vent it, and look at its glass."),
    "stagnation": ("warning", "Do not open the loop while hot. Check pressure and fluid after."),
    "no_offtake": ("info", "The collectors are not at fault. Check that the demand is really low."),
    "frost_risk": ("alarm", "Check the antifreeze and the frost protection now."),
    "pressure_low": ("alarm", "Look for a leak, and check the relief valve and expansion vessel."),
    "clock_offset": ("warning", "Check the logger's clock, the time zone and the longitude."),
    "data_gap": ("alarm", "Check the power and the cable or network to the devices."),
    "heat_exchanger": ("warning", "Check its strainers and valves; then have it descaled."),
    "store_loss": ("warning", "Feel the pipes at night for backflow; look for wet insulation."),
    "yield_operation": ("warning", "Check the flow, the temperature set point and the exchanger."),
}

# Faults under which the measured yield or its expectation cannot be believed.
MEASURING = ("flow_meter", "sensors_swapped", "sensor_fault", "clock_offset")
# Faults that really cost heat. Those that cannot count their own loss are charged the shortfall
# of each day.
CHARGED_DAILY = ("row_imbalance", "pressure_low", "stagnation")
LOSING = ("no_flow", "night_circulation") + CHARGED_DAILY
# Findings that a wrong measurement can bring about. A wrong flow can feign an outage, but a wrong
# temperature or irradiance cannot.
OUTAGES = ("no_flow",)
CONCLUDED = OUTAGES + (
    "night_circulation",
    "yield_low",
    "yield_high",
    "yield_operation",
    "stagnation",
)
# While one of these is open, a yield that is off is its symptom and raises nothing more.
ROOT_CAUSES = MEASURING + LOSING


def is_mismeasured(faults: "list[str]") -> bool:
    """Whether a day with these faults shows no real loss. A standing pump is one all the same."""
    is_outage = any(kind in OUTAGES for kind in faults)
    return not is_outage and any(kind in MEASURING for kind in faults)
