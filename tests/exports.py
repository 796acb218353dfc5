"""The same real days, as different control systems write them.

A form takes rows of (Unix time, readings) and gives an `Export`.
Readings are irradiance, air, inlet and outlet in degC, and flow in m3/h.
"""

import datetime as dt
import functools
import itertools
import random
import re
from typing import NamedTuple

from agent.config.plant import load
from tests import graz, support

SENSORS = {"irradiance": "G", "t_ambient": "Ta", "t_in": "Tin", "t_out": "Tout", "flow": "F"}
TAGS = list(SENSORS.values())
UNITS = ["W/m2", "degC", "degC", "degC", "m3/h"]
# The plant at Graz, without its source and its sensors.
PLANT = re.sub(r"(?ms)^\[(sources\.\w+|arrays\.south\.sensors)\].*?(?=^\[|\Z)", "", graz.TEXT)
FORMS = {}
SPOILERS = [
    b"",
    b",",
    b";",
    b"\n",
    b'"',
    b"\0",
    b"\xff",
    b"-",
    b"9" * 30,
    b"1e999",
    b"nan",
    b":",
    b" ",
    "²".encode(),
]


class Export(NamedTuple):
    files: dict  # the lines of each file, by its name
    source: str | dict = ""  # more keys for the source, or the keys of several by their names
    sensors: dict | None = None  # other keys for some sensors; None in place of keys removes one


def real_days(first, count, step_s=60):
    """From midnight at the plant to the midnight that ends the last day."""
    start = dt.datetime.fromisoformat(first) - dt.timedelta(hours=2)
    end = start + dt.timedelta(days=count, hours=1)
    minutes = graz.rows(str(start), str(end))
    found = []
    for row in minutes[:: step_s // 60]:
        temperatures = (row[column] - 273.15 for column in ("te_amb", "te_in", "te_out"))
        values = [round(value, 3) for value in (row["rd_gti"], *temperatures, 3600 * row["vf"])]
        when = dt.datetime.fromisoformat(row["time"] + "Z")
        found.append((int(when.timestamp()), values))
    return found


def site_with(folder, form, rows):
    """The site, and its files."""
    files, source, changed = form(rows)
    sensors = {s: f'column = "{tag}", unit = "{u}"' for (s, tag), u in zip(SENSORS.items(), UNITS)}
    sources = source if isinstance(source, dict) else {"log": source}
    sensors.update(changed or {})
    text = PLANT
    for name, keys in sources.items():
        text += f'[sources.{name}]\ntype = "csv"\ntimezone = "UTC"\n{keys}\n'
    text += "[arrays.south.sensors]\n"
    for sensor, keys in sensors.items():
        name = sensor if sensor in sources else "log"
        if keys:
            text += f'{sensor} = {{ source = "{name}", {keys} }}\n'
    site = support.site_from(text, folder)
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return site, [folder / name for name in files]


def form(function):
    FORMS[function.__name__] = function
    return function


def stamp(t, pattern="%Y-%m-%d %H:%M:%S"):
    return dt.datetime.fromtimestamp(t, dt.UTC).strftime(pattern)


def line(*cells):
    return ",".join(map(str, cells))


def wide(rows, time=stamp, header="time"):
    return {"log.csv": [line(header, *TAGS), *(line(time(t), *values) for t, values in rows)]}


def with_flow(rows, flows):
    return wide([(t, [*values[:4], flow]) for (t, values), flow in zip(rows, flows)])


def changes(rows, n, band):
    """Reading n, whenever it has moved by more than the band, and at the end."""
    last = None
    for t, values in rows:
        if last is None or abs(values[n] - last) > band or t == rows[-1][0]:
            last = values[n]
            yield t, last


@form
def clean(rows):
    return Export(wide(rows))


@form
def wincc(rows):
    lines = ['"VarName";"TimeString";"VarValue";"Validity";"Time_ms"']
    for n, (t, values) in enumerate(rows):
        for tag, value in zip([*TAGS, "Other"], [*values, 7]):
            good = n % 500 != 250 or tag != "Tout"
            cell = str(value if good else 150.0).replace(".", ",")
            lines.append(f'"{tag}";"{stamp(t, "%d.%m.%Y %H:%M:%S")}";{cell};{int(good)};{t}000')
    return Export({"log.csv": lines})


@form
def historian_by_tag_at_other_seconds(rows):
    lines = [
        line(stamp(t + 7 * n), tag, values[n], 192)
        for n, tag in enumerate(TAGS)
        for t, values in rows
    ]
    return Export({"log.csv": ["DateTime,TagName,Value,OPCQuality", *lines]})


@form
def influx_2(rows):
    iso = "%Y-%m-%dT%H:%M:%SZ"
    lines = []
    for n, tag in enumerate(TAGS):
        lines += ["#group,false,false,true,true,false,false,true,true", "#datatype,string,long"]
        lines += [
            "#default,_result,,,,,,,",
            ",result,table,_start,_stop,_time,_value,_field,_measurement",
        ]
        span = stamp(rows[0][0], iso), stamp(rows[-1][0], iso)
        lines += [line("", "", n, *span, stamp(t, iso), v[n], tag, "solar") for t, v in rows] + [""]
    return Export({"log.csv": lines})


@form
def influx_1_nanoseconds(rows):
    return Export(wide(rows, lambda t: f"solar,{t}000000000", "name,time"))


@form
def microseconds(rows):
    return Export(wide(rows, lambda t: f"{t}000000"))


@form
def grafana_with_units(rows):
    def light(g):
        return f"{g / 1000:.5f} kW/m²" if g > 900 else f"{g} W/m²"

    cells = [(t, [light(g), *(f"{c} °C" for c in cs), f"{f} m³/h"]) for t, (g, *cs, f) in rows]
    return Export({"log.csv": ["sep=,", *wide(cells, header='"Time"')["log.csv"]]})


@form
def home_assistant(rows):
    lines = [
        line(f"sensor.{tag}", value, stamp(t, "%Y-%m-%dT%H:%M:%S.250Z"))
        for n, tag in enumerate(TAGS)
        for t, value in changes(rows, n, (2, 0.2, 0.05, 0.05, 0.02)[n])
    ]
    keys = {
        s: f'column = "sensor.{tag}", unit = "{u}"' for (s, tag), u in zip(SENSORS.items(), UNITS)
    }
    return Export({"log.csv": ["entity_id,state,last_changed", *lines]}, "hold_s = 86400", keys)


@form
def one_file_a_sensor(rows):
    files = {
        f"{tag}.csv": [f"time,{tag}", *(line(stamp(t), v[n]) for t, v in rows)]
        for n, tag in enumerate(TAGS)
    }
    return Export(files)


@form
def files_with_one_header_on_change(rows):
    files = {
        f"{s}-1.csv": ["time,value", *(line(stamp(t), v) for t, v in changes(rows, n, 0.05))]
        for n, s in enumerate(SENSORS)
    }
    sources = {s: f'files = "{s}-*.csv"\nhold_s = 86400' for s in SENSORS}
    return Export(
        files, sources, {s: f'column = "value", unit = "{u}"' for s, u in zip(SENSORS, UNITS)}
    )


@form
def slow_air(rows):
    return Export(wide([(t, [g, "" if t % 3600 else air, *rest]) for t, (g, air, *rest) in rows]))


@form
def no_header_with_day_of_year(rows):
    lines = [line(101, stamp(t, "%Y,%-j"), int(stamp(t, "%H%M")), *values) for t, values in rows]
    keys = {s: f'column = {5 + n}, unit = "{UNITS[n]}"' for n, s in enumerate(SENSORS)}
    return Export({"log.dat": lines}, sensors=keys)


@form
def year_first(rows):
    return Export(wide(rows, lambda t: stamp(t, "%y-%m-%d %H:%M")))


@form
def below_another_table_with_idle_times(rows):
    above = ["Channel,Calibrated", "G,2016-03-01 10:00", "Ta,2016-03-02 11:00", ""]
    began = stamp(rows[0][0])
    table = wide(rows, lambda t: f"{began},{stamp(t)},00:01:00:00:000", "Start,Time,Elapsed")
    return Export({"log.csv": above + table["log.csv"]})


@form
def mass_flow(rows):
    density = load(support.GRAZ).arrays[0].fluid.density_kg_m3
    flows = (round(flow * density(t_in) / 3600, 5) for _, (_, _, t_in, _, flow) in rows)
    return Export(with_flow(rows, flows), sensors={"flow": 'column = "F", unit = "kg/s"'})


def _volumes(rows):
    step_s = rows[1][0] - rows[0][0]
    return [flow * step_s / 3600 for _, (*_, flow) in rows]


@form
def volume_counter(rows):
    totals = (f"{m3:.2f}" for m3 in itertools.accumulate(_volumes(rows), initial=5000))
    return Export(
        with_flow(rows, totals), sensors={"flow": None, "volume": 'column = "F", unit = "m3"'}
    )


@form
def litres_per_step(rows):
    amounts = [0, *(round(1000 * m3, 1) for m3 in _volumes(rows))]
    keys = {"flow": None, "volume": 'column = "F", unit = "l", per_step = true'}
    return Export(with_flow(rows, amounts), sensors=keys)


@functools.cache
def few():
    return real_days("2017-05-26", 1, 600)


def spoiled(data, dice):
    """Overwrite a few places, most of them near the header, and perhaps cut the file short."""
    data = bytearray(data)
    for _ in range(dice.choice([1, 3, 20])):
        reach = min(len(data), dice.choice([60, 400, 10**6]))
        at = dice.randrange(reach or 1)
        spoiler = dice.choice(SPOILERS)
        length = dice.choice([0, 1, 5, 300])
        data[at : at + length] = spoiler
    end = dice.choice([None, None, None, 50, 700])
    return bytes(data[:end])


def fuzz(folder, name, seed):
    """The exit codes of the commands that read logs."""
    dice = random.Random(seed)
    site, files = site_with(folder, FORMS[name], few()[50:80])
    victim = dice.choice(files)
    victim.write_bytes(spoiled(victim.read_bytes(), dice))
    yield site.call("replay", *files).code
    yield site.call("check", *files).code
    yield support.cli("init", "-c", folder / "new.toml", "--from", victim).code
