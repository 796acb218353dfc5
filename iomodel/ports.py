"""The sensors at a store's ports, which only its fit uses. "In" is into the store."""

SENSORS = {
    name.replace("*", port): "fluid" if name[0] == "t" else "flow"
    for port in ("discharge", "auxiliary", "hot_water")
    for name in ("flow_*", "t_*_in", "t_*_out")
}
