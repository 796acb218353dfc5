"""A simple diagram of one array's loop, with its latest readings."""

from collections.abc import Sequence

from markupsafe import Markup

from agent.views.status import SensorStatus
from agent.web.svg import path, picture, text
from agent.words import names
from agent.words.language import Words
from iomodel import Array

# Places are in the units of the picture, from its top left corner.
HOT_Y = 104
COLD_Y = 196
RIGHT_X = 398
HEIGHT = 234
STORE_SENSORS = 4  # This many readings fit into the drawn store.
WHOLE_KW_M2 = 50  # From this area on, the power is shown without a decimal.
_SUN = "M17 28a11 11 0 1 0 22 0a11 11 0 1 0-22 0M28 6v6M28 44v6M6 28h6M44 28h6M12 12l5 5M39 39l5 5M44 12l-5 5M12 44l5-5"  # noqa: E501
_COLLECTOR = "M26 94h62l-22 112h-62zM47 94l-22 112M68 94l-22 112"
_PUMP = "M188 196a12 12 0 1 0 24 0a12 12 0 1 0-24 0M189 196l17-9v18z"


def diagram(
    say: Words, array: Array, sensors: Sequence[SensorStatus], power_kw: float | None
) -> Markup:
    """`sensors` are the array's own, as in the status."""
    by_key = {sensor["sensor"]: sensor for sensor in sensors}

    def reading(key: str, x: int, y: int, anchor: str = "middle", label: str = "") -> str:
        if not (sensor := by_key.get(key)):
            return ""
        form = ",.0f" if sensor["unit"] == "W/m2" else ",.1f"
        value = f"{say.figure(sensor['value'], form)} {names.unit(sensor['unit'])}"
        if sensor["quality"] == "ok":
            return text(x, y, f"{label} {value}".strip(), anchor, "strong")
        return text(x, y, f"{label} ! {value}".strip(), anchor, "strong doubted")

    user_x = 326 if array.exchanger else 270
    power = say.figure(power_kw, ",.0f" if array.area_m2 >= WHOLE_KW_M2 else ".1f")
    parts = [
        path(_SUN, "drawn-sun"),
        reading("irradiance", 60, 24, "start"),
        reading("t_ambient", 60, 44, "start", say("Air")),
        path(f"M86 {HOT_Y}H{user_x}M150 {HOT_Y - 6}l8 6l-8 6", "pipe hot"),
        path(f"M68 {COLD_Y}H{user_x}M128 {COLD_Y - 6}l-8 6l8 6", "pipe cold"),
        path(_COLLECTOR, "drawn"),
        text(0, 226, say("Collectors"), "start", "soft"),
        path(_PUMP, "drawn"),
        reading("t_out", 150, HOT_Y - 12),
        reading("t_in", 118, COLD_Y - 12),
        reading("flow", 200, 226),
        reading("pressure", 198, COLD_Y - 19),
        text(156, 150, f"{power} kW", style="large"),
    ]
    if array.exchanger:
        parts += [
            path("M234 88h24v124h-24zM234 212l24-124", "drawn"),
            text(246, 62, say("Exchanger"), style="soft"),
            reading("t_secondary_out", 292, HOT_Y - 12),
            reading("t_sink", 292, COLD_Y - 12),
            reading("flow_secondary", 292, 226),
        ]
    # The store, or else the consumers, are drawn as a tank with a domed top and bottom.
    middle = (user_x + RIGHT_X) // 2
    half = middle - user_x
    width = RIGHT_X - user_x
    parts.append(path(f"M{user_x} 86q{half}-14 {width} 0v128q{-half} 14 {-width} 0z", "drawn"))
    shown = _store_sensors(array)
    parts.append(text(RIGHT_X, 62, say("Store") if shown else say("Consumers"), "end", "soft"))
    if not shown:
        # With an exchanger, the sink's reading already stands beside that.
        shown = ["t_max"] if array.exchanger else ["t_max", "t_sink"]
    for n, key in enumerate(shown):
        y = 91 + (2 * n + 1) * 64 // len(shown)  # Each stands in the middle of its layer.
        parts.append(reading(key, middle, y))
    title = say("Diagram of the plant. The table of sensors has the same readings.")
    return picture(title, HEIGHT, parts)


def _store_sensors(array: Array) -> list[str]:
    """As many as fit, spread evenly from the first to the last."""
    layers = [array.sensors[place] for place in array.members("t_store")]
    if len(layers) <= STORE_SENSORS:
        return layers
    return [layers[n * (len(layers) - 1) // (STORE_SENSORS - 1)] for n in range(STORE_SENSORS)]
