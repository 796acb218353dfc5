"""An alarm for operators: its title, what was seen, and what to check.

The keys are the kinds of `iomodel.kinds` and the findings of `iomodel.findings`.
"""

from agent.words.language import N_

# An alarm has the title of its kind, unless its finding has one in TITLES.
KIND_TITLES = {
    "yield_low": N_("The collectors give too little heat"),
    "yield_high": N_("There is more heat than the sun can explain"),
    "yield_drift": N_("The yield is slowly falling"),
    "no_flow": N_("The pump is not running"),
    "flow_meter": N_("The meter shows no flow"),
    "sensors_swapped": N_("The inlet and outlet sensors are swapped"),
    "sensor_fault": N_("The sensor “{sensor}” is faulty"),
    "night_circulation": N_("The fluid circulates at night"),
    "row_imbalance": N_("One row differs from the others"),
    "stagnation": N_("The collectors are overheating"),
    "no_offtake": N_("The heat is not being used"),
    "frost_risk": N_("There is a risk of frost damage"),
    "pressure_low": N_("The loop pressure is too low"),
    "clock_offset": N_("The clock is wrong"),
    "data_gap": N_("Data are missing"),
    "heat_exchanger": N_("The heat exchanger passes too little heat"),
    "store_loss": N_("The store loses too much heat"),
    "yield_operation": N_("The way the plant is run costs heat"),
}
TITLES = {
    **dict.fromkeys(("snow", "covered"), N_("Snow or ice may cover the collectors")),
    **dict.fromkeys(("gains", "loses"), N_("The two flow meters disagree")),
    **dict.fromkeys(("all", "zero", "lines"), N_("The controller or logger gives wrong readings")),
    **dict.fromkeys(("excess", "deficit", "equal"), N_("The heat is measured wrongly")),
    "stuck": N_("The store is not being discharged"),
    "hotter": N_("Row {row} gets too little flow"),
    "colder": N_("Row {row} is colder than the others"),
}

SENTENCES = {
    "stood": N_("There was no flow through the collectors during {sunny_h:.1f} hours of good sun."),
    "snow": N_("Snow or ice is the likely cause."),
    "carried": N_("The temperatures show that heat is being carried, but the meter shows none."),
    "gains": N_("The meters show {apart:.0%} more heat leaving the exchanger than entering it."),
    "loses": N_("The meters show {apart:.0%} less heat leaving the exchanger than entering it."),
    "night": N_("The fluid flowed through the collectors for {night_h:.1f} hours in the dark."),
    "turned": N_("The trackers are turned away from the sun."),
    "full": N_("The store is full, or no heat is wanted."),
    "stuck": N_("The store stays full, although the consumers draw as much water as usual."),
    "so_far": N_("Up to this time of the day, the yield was {apart:.0%} lower than expected."),
    "low": N_("For one day, the yield was {apart:.0%} lower than expected."),
    "high": N_("For one day, the yield was {apart:.0%} higher than expected."),
    "low_days": N_("Over {days} days, the yield was {apart:.0%} lower than expected."),
    "high_days": N_("Over {days} days, the yield was {apart:.0%} higher than expected."),
    "drift": N_("The yield has slowly fallen. It is now {loss:.0%} lower than at commissioning."),
    "covered": N_("The yield was low during frost, probably because of snow or ice."),
    "well": N_("The other arrays give what is expected."),
    "alike": N_("The other arrays show the same, so look first at what they have in common."),
    "optical": N_("The collectors absorb less light than before."),
    "thermal": N_("The collectors lose more heat than before."),
    "array": N_("It is not clear whether they absorb less light or lose more heat."),
    "operation": N_(
        "On {days} sunny days, the way the plant was run cost {loss:.0%} of the yield."
    ),
    "standing": N_("The pump starts late or stops early."),
    "cooling": N_("The pump runs while the collectors lose heat."),
    "hot": N_("The loop runs hotter than it needs to."),
    "hotter": N_("The outlet of row {row} is {apart_k:.0f} K hotter than that of the other rows."),
    "colder": N_("The outlet of row {row} is {apart_k:.0f} K colder than that of the other rows."),
    "exchanger": N_(
        "The exchanger passes {loss:.0%} less heat per kelvin than before. "
        "That costs about {yield_cost:.1%} of the yield."
    ),
    "store": N_("At rest, the store loses {ua_w_k:.1f} W/K. That is {loss:.0%} more than before."),
    "stagnation": N_("The collectors reached {peak_c:.0f} °C. Such heat ages the fluid."),
    "fluid": N_("The fluid is near its freezing point."),
    "water": N_("The water side of the exchanger may freeze."),
    "pressure": N_(
        "The loop pressure fell to {pressure_bar:.1f} bar. It should stay above {limit_bar:.1f} bar."
    ),
    "no_sensor": N_("The sensor “{sensor}” reports a broken or shorted cable."),
    "out_of_range": N_("The sensor “{sensor}” gives impossible readings."),
    "spike": N_("The readings of the sensor “{sensor}” jump away and back."),
    "implausible": N_("The sensor “{sensor}” shows darkness while the collectors deliver heat."),
    "missing": N_("The sensor “{sensor}” gives no readings."),
    "frozen": N_(
        "The sensor “{sensor}” has shown exactly {value:.4g} {unit} for {lasted:duration}."
    ),
    "top": N_(
        "The sensor “{sensor}” stays at the top of its range, {top:.4g} {unit}. "
        "The real heat may be higher than the measured heat."
    ),
    "all": N_("The readings have not changed for {lasted:duration}."),
    "zero": N_("The controller reports zero or impossible values for all sensors."),
    "twins": N_(
        "The two irradiance sensors differ by {apart:.0%}. "
        "The sensor “{sensor}” agrees less well with the measured heat."
    ),
    "outlet": N_(
        "The collector outlet reads {excess_k:.0f} K hotter than every row that feeds it."
    ),
    "line": N_(
        "The readings of the sensor “{sensor}” have followed a straight line for {lasted:duration}."
    ),
    "lines": N_(
        "The readings have followed straight lines for {lasted:duration}. "
        "Probably a program has filled a gap in the data."
    ),
    "stepped": N_(
        "The reading of the sensor “{sensor}” has jumped by {apart_k:.0f} K. "
        "The real temperature cannot change so fast."
    ),
    "night_light": N_("The sensor “{sensor}” shows light at night."),
    "bright": N_("The sensor “{sensor}” shows more light than a clear sky gives."),
    "dim": N_("The sensor “{sensor}” shows too little light for the heat that is delivered."),
    "excess": N_("The measured heat is more than the sun can give."),
    "deficit": N_("The measured loss of heat is more than the collectors can lose."),
    "equal": N_("In the sun, the inlet and the outlet show exactly the same temperature."),
    "cold_sink": N_("The sensor “{sensor}” reads far below freezing while heat is delivered."),
    "caught_up": N_("The heat counter stood still for {lasted:duration}, and then jumped ahead."),
    "sink": N_(
        "The sensor “{sensor}” reads {apart_k:.0f} K hotter than the fluid that returns from there."
    ),
    "swapped": N_("In good sun, the outlet reads {apart_k:.0f} K colder than the inlet."),
    "gap": N_("No usable data came for {lasted:duration}, so the plant was not watched."),
    "sensors": N_("These readings were missing: {sensors}."),
    "unwatched": N_(
        "The plant was not watched during {unwatched:.0%} of the daylight. "
        "These readings were missing: {sensor}."
    ),
    "ahead": N_("The times in the data are about {minutes:.0f} minutes ahead of the sun."),
    "behind": N_("The times in the data are about {minutes:.0f} minutes behind the sun."),
    "withdraw": N_("This alarm was taken back, because the measurement was wrong."),
    "refuted": N_("This alarm was taken back, because the whole day gave the expected heat."),
}

CONFIDENCE = {
    "certain": N_("The measurements show this clearly."),
    "likely": N_(
        "This explains the measurements best, but only a look at the plant can confirm it."
    ),
    "possible": N_("This is one possible explanation. The measurements cannot prove it."),
}

_GLASS = N_("Look for dirt on the glass, broken glass and new shade.")
_INSULATION = N_("Look for wet or missing insulation, misted glass, and tubes without vacuum.")
_IRRADIANCE = N_(
    "Clean the irradiance sensor, and check that it faces the same way as the collectors."
)
_METER = N_("Check the meter, and its pulse value or unit.")
_AREA = N_("Check the collector area in the plant file.")
_IRRADIANCE_UNIT = N_("Check the sensitivity and the unit that are set for the irradiance sensor.")
_VALVES = N_("Look for closed valves, and for air in the rows.")
_PUMP = N_("Check the pump and its fuse.")
_AUTOMATIC = N_("Check that the controller and the pump are set to automatic.")
_CLEAR_GLASS = N_("Look at the glass. If snow or ice covers it, there is nothing to do.")
_SET_POINT = N_("Check the set point for the outlet temperature.")
_CONTROL_SENSORS = N_("Check the controller's own temperature sensors.")

# Each kind's checks stand in the order in which to make them. A finding may have its own in CHECKS.
KIND_CHECKS = {
    "yield_low": (_GLASS, _INSULATION, _VALVES, _METER),
    "yield_high": (_IRRADIANCE, _METER, _AREA),
    "yield_drift": (_GLASS, _INSULATION, _METER),
    "no_flow": (_PUMP, _AUTOMATIC, N_("Check the loop pressure."), _VALVES),
    "flow_meter": (
        N_("Check the meter's power supply."),
        N_("Check the meter's cable and its pulse input."),
        N_("Check whether the meter's turbine is stuck."),
    ),
    "sensors_swapped": (
        N_("Check where the cables of the inlet and outlet sensors are connected."),
        N_("If the cables are right, swap the two sensors in the plant file."),
    ),
    "sensor_fault": (
        N_("Check the sensor's terminals."),
        N_("Check the sensor's cable for damage and water."),
        N_("Compare the sensor with another instrument, and replace it if they differ."),
    ),
    "night_circulation": (
        _AUTOMATIC,
        N_("Check whether the pump's relay is stuck."),
        N_("Check that the non-return valve closes."),
    ),
    "row_imbalance": (
        N_("Check the valves of that row."),
        N_("Let the air out of that row, and clean its strainer."),
        N_("Look for shade and damaged glass on that row, and check its sensor."),
    ),
    "stagnation": (
        N_("Keep away from hot pipes and vents. Do not open the loop while it is hot."),
        N_("When the loop is cool, check its pressure and the tank under the relief valve."),
        N_("Test the pH value of the fluid."),
    ),
    "no_offtake": (
        N_("The collectors are not at fault. Check that the demand for heat really is low."),
    ),
    "frost_risk": (
        N_("Check now that the controller's frost protection works."),
        N_("Measure the share of antifreeze in the fluid."),
        N_("Check the bypass valve at the heat exchanger."),
    ),
    "pressure_low": (
        N_("Look for a leak."),
        N_("Check the relief valve and the expansion vessel."),
        N_("Refill the loop only when it is cool."),
    ),
    "clock_offset": (
        N_("Check the logger's clock, and its setting for summer time."),
        N_("Check the time zone and the longitude in the plant file."),
    ),
    "data_gap": (
        N_("Check the power supply of the controller, the logger and the meters."),
        N_("Check the cables and the network between them and the monitor."),
    ),
    "heat_exchanger": (
        N_("Check the exchanger's strainers and valves."),
        N_("Let the air out on both sides of the exchanger."),
        N_("Have the exchanger descaled."),
    ),
    "store_loss": (
        N_("Feel the store's pipes at night. A warm pipe means that a non-return valve leaks."),
        N_("Look for wet or missing insulation on the store."),
    ),
    "yield_operation": (
        _SET_POINT,
        N_("Check that the flow is as high as planned."),
        N_("Check the exchanger's strainers and valves."),
    ),
}
CHECKS = {
    "snow": (_CLEAR_GLASS, _PUMP),
    "covered": (_CLEAR_GLASS, _VALVES),
    "optical": (_GLASS, _IRRADIANCE, _METER),
    "thermal": (_INSULATION,),
    "standing": (N_("Check the controller's settings for starting the pump."), _CONTROL_SENSORS),
    "cooling": (N_("Check the controller's setting for stopping the pump."), _CONTROL_SENSORS),
    "stuck": (N_("Check the discharge pump, its valves and its exchanger."),),
    **dict.fromkeys(("twins", "implausible"), (_IRRADIANCE, *KIND_CHECKS["sensor_fault"])),
    "dim": (_IRRADIANCE, _METER, _AREA),
    "bright": (_IRRADIANCE_UNIT, *KIND_CHECKS["sensor_fault"]),
    "night_light": (*KIND_CHECKS["sensor_fault"], *KIND_CHECKS["clock_offset"]),
    **dict.fromkeys(
        ("excess", "deficit"), (_METER, N_("Check the inlet and outlet sensors."), _AREA)
    ),
    "caught_up": (N_("Check the connection between the meter and the logger."),),
    "equal": (N_("Check the inlet and outlet sensors."),),
    "sink": (N_("Check where the sensor sits."), *KIND_CHECKS["sensor_fault"]),
    **dict.fromkeys(
        ("line", "lines"),
        (N_("Export the data again, with the gaps left empty."), *KIND_CHECKS["data_gap"]),
    ),
    **dict.fromkeys(
        ("gains", "loses"),
        (N_("Check both flow meters."), N_("Measure the share of antifreeze in the fluid.")),
    ),
    **dict.fromkeys(
        ("all", "zero"),
        (N_("Restart the controller or logger."), N_("Check its power supply and its inputs.")),
    ),
    "top": (N_("Check the measuring range of the meter and of its input."),),
}
