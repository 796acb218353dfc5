"""What operators call the sensors, and the states that have a fixed key in JSON."""

from agent.words.language import N_, Words

SENSORS = {
    "irradiance": N_("Irradiance"),
    "irradiance_check": N_("Irradiance, second sensor"),
    "irradiance_beam": N_("Direct irradiance"),
    "irradiance_diffuse": N_("Diffuse irradiance"),
    "t_ambient": N_("Outside air"),
    "t_cell": N_("Temperature of the reference cell"),
    "t_in": N_("Collector inlet"),
    "t_out": N_("Collector outlet"),
    "t_sink": N_("Water to be heated"),
    "t_max": N_("Cut-out sensor"),
    "t_rows": N_("Outlet of row {n}"),
    "t_hx_out": N_("Exchanger outlet, collector side"),
    "t_secondary_out": N_("Exchanger outlet, water side"),
    "t_store": N_("Store, sensor {n}"),
    "t_room": N_("Air around the store"),
    "flow": N_("Flow through the collectors"),
    "flow_load": N_("Flow to the consumers"),
    "flow_secondary": N_("Flow on the water side"),
    "flow_discharge": N_("Flow out of the store"),
    "t_discharge_in": N_("Return into the store"),
    "t_discharge_out": N_("Supply out of the store"),
    "flow_auxiliary": N_("Flow through the boiler"),
    "t_auxiliary_in": N_("Water from the boiler"),
    "t_auxiliary_out": N_("Water to the boiler"),
    "flow_hot_water": N_("Flow of hot tap water"),
    "t_hot_water_in": N_("Cold tap water"),
    "t_hot_water_out": N_("Hot tap water"),
    "power": N_("Power at the heat meter"),
    "power_load": N_("Power to the consumers"),
    "power_auxiliary": N_("Power of the boiler"),
    "energy": N_("Solar heat counter"),
    "energy_load": N_("Heat counter of the consumers"),
    "energy_auxiliary": N_("Heat counter of the boiler"),
    "demand": N_("Demand for heat"),
    "pump": N_("Pump signal"),
    "wind": N_("Wind speed"),
    "pressure": N_("Loop pressure"),
    "tracker_angle": N_("Angle of the trackers"),
    "all": N_("All sensors"),
}
QUALITIES = {
    "ok": N_("in order"),
    "missing": N_("no readings"),
    "out_of_range": N_("impossible readings"),
    "no_sensor": N_("broken or shorted"),
    "spike": N_("jumps"),
    "frozen": N_("does not change"),
    "implausible": N_("in doubt"),
    "stale": N_("not up to date"),
    "alarm": N_("has an alarm"),
}
VERDICTS = {
    "ok": N_("as expected"),
    "low": N_("too low"),
    "high": N_("too high"),
    "no_sun": N_("little sun"),
    "no_demand": N_("no demand"),
    "no_data": N_("no data"),
    "open": N_("in progress"),
}
SEVERITIES = {"alarm": N_("Alarm"), "warning": N_("Warning"), "info": N_("Notice")}
_UNITS = {"degC": "°C", "W/m2": "W/m²", "m3/h": "m³/h", "deg": "°", "bool": ""}


def sensor(say: Words, key: str) -> str:
    """The sensor's name. The members of a list, such as `t_rows_2`, carry their number."""
    stem, _, number = key.rpartition("_")
    if number.isdigit():
        return say(SENSORS[stem], n=number)
    return say(SENSORS.get(key, key))


def unit(key: str) -> str:
    return _UNITS.get(key, key)
