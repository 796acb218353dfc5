"""The sensors at a store's ports, which only its fit uses. "In" is into the store."""

SENSORS = {
    "flow_discharge": "flow",
    "t_discharge_in": "fluid",
    "t_discharge_out": "fluid",
    "flow_auxiliary": "flow",
    "t_auxiliary_in": "fluid",
    "t_auxiliary_out": "fluid",
    "flow_hot_water": "flow",
    "t_hot_water_in": "fluid",
    "t_hot_water_out": "fluid",
}
