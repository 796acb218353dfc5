"""The same real days, as different control systems write them.

A form takes rows of (Unix time, readings) and gives files, keys for the source, and each sensor's
keys. Readings are irradiance, air, inlet and outlet in degC, and flow in m3/h.
"""

import datetime as dt
import functools
import itertools
import random
import re

from agent.config.plant import load
from tests import graz, support

SENSORS = {"irradiance": "G", "t_ambient": "Ta", "t_in": "Tin", "t_out": "Tout", "flow": "F"}
TAGS, UNITS = list(SENSORS.values()), ["W/m2", "degC", "degC", "degC", "m3/h"]
PLANT = re.sub(r"(?ms)^\[(sources\.\w+|arrays\.south\.sensors)\].*?(?=^\[|\Z)", "", graz.TEXT)
FORMS = {}


def real_days(first, count, step_s=60):
    """From midnight at the plant to the midnight that ends the last day."""
    start = dt.datetime.fromisoformat(first) - dt.timedelta(hours=2)
    rows = graz.rows(str(start), str(start + dt.timedelta(days=count, hours=1)))[:: step_s // 60]
    found = []
    for row in rows:
        temperatures = (row[column] - 273.15 for column in ("te_amb", "te_in", "te_out"))
        values = [round(value, 3) for value in (row["rd_gti"], *temperatures, 3600 * row["vf"])]
        found.append((int(dt.datetime.fromisoformat(row["time"] + "Z").timestamp()), values))
    return found


def site_with(folder, form, rows):
    """The site, and its files."""
    files, source, changed = form(rows)
    sensors = {s: f'column = "{tag}", unit = "{u}"' for (s, tag), u in zip(SENSORS.items(), UNITS)}
    sources = source if isinstance(source, dict) else {"log": source}
    text = PLANT + "".join(
        f'[sources.{name}]\ntype = "csv"\ntimezone = "UTC"\n{keys}\n'
        for name, keys in sources.items()
    )
    text += "[arrays.south.sensors]\n" + "".join(
        f'{s} = {{ source = "{s if s in sources else "log"}", {keys} }}\n'
        for s, keys in (sensors | changed).items()
        if keys
    )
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
    last = None
    for t, values in rows:
        if last is None or abs(values[n] - last) > band or t == rows[-1][0]:
            yield t, (last := values[n])


@form
def clean(rows):
    return wide(rows), "", {}


@form
def wincc(rows):
    lines = ['"VarName";"TimeString";"VarValue";"Validity";"Time_ms"']
    for n, (t, values) in enumerate(rows):
        for tag, value in zip([*TAGS, "Other"], [*values, 7]):
            good = n % 500 != 250 or tag != "Tout"
            cell = str(value if good else 150.0).replace(".", ",")
            lines.append(f'"{tag}";"{stamp(t, "%d.%m.%Y %H:%M:%S")}";{cell};{int(good)};{t}000')
    return {"log.csv": lines}, "", {}


@form
def historian_by_tag_at_other_seconds(rows):
    lines = [
        line(stamp(t + 7 * n), tag, values[n], 192)
        for n, tag in enumerate(TAGS)
        for t, values in rows
    ]
    return {"log.csv": ["DateTime,TagName,Value,OPCQuality", *lines]}, "", {}


@form
def influx_2(rows):
    lines, iso = [], "%Y-%m-%dT%H:%M:%SZ"
    for n, tag in enumerate(TAGS):
        lines += ["#group,false,false,true,true,false,false,true,true", "#datatype,string,long"]
        lines += [
            "#default,_result,,,,,,,",
            ",result,table,_start,_stop,_time,_value,_field,_measurement",
        ]
        span = stamp(rows[0][0], iso), stamp(rows[-1][0], iso)
        lines += [line("", "", n, *span, stamp(t, iso), v[n], tag, "solar") for t, v in rows] + [""]
    return {"log.csv": lines}, "", {}


@form
def influx_1_nanoseconds(rows):
    return wide(rows, lambda t: f"solar,{t}000000000", "name,time"), "", {}


@form
def microseconds(rows):
    return wide(rows, lambda t: f"{t}000000"), "", {}


@form
def grafana_with_units(rows):
    def light(g):
        return f"{g / 1000:.5f} kW/m²" if g > 900 else f"{g} W/m²"

    cells = [(t, [light(g), *(f"{c} °C" for c in cs), f"{f} m³/h"]) for t, (g, *cs, f) in rows]
    return {"log.csv": ["sep=,", *wide(cells, header='"Time"')["log.csv"]]}, "", {}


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
    return {"log.csv": ["entity_id,state,last_changed", *lines]}, "hold_s = 86400", keys


@form
def one_file_a_sensor(rows):
    files = {
        f"{tag}.csv": [f"time,{tag}", *(line(stamp(t), v[n]) for t, v in rows)]
        for n, tag in enumerate(TAGS)
    }
    return files, "", {}


@form
def files_with_one_header_on_change(rows):
    files = {
        f"{s}-1.csv": ["time,value", *(line(stamp(t), v) for t, v in changes(rows, n, 0.05))]
        for n, s in enumerate(SENSORS)
    }
    sources = {s: f'files = "{s}-*.csv"\nhold_s = 86400' for s in SENSORS}
    return files, sources, {s: f'column = "value", unit = "{u}"' for s, u in zip(SENSORS, UNITS)}


@form
def slow_air(rows):
    return wide([(t, [g, "" if t % 3600 else air, *rest]) for t, (g, air, *rest) in rows]), "", {}


@form
def no_header_with_day_of_year(rows):
    lines = [line(101, stamp(t, "%Y,%-j"), int(stamp(t, "%H%M")), *values) for t, values in rows]
    keys = {s: f'column = {5 + n}, unit = "{UNITS[n]}"' for n, s in enumerate(SENSORS)}
    return {"log.dat": lines}, "", keys


@form
def year_first(rows):
    return wide(rows, lambda t: stamp(t, "%y-%m-%d %H:%M")), "", {}


@form
def below_another_table_with_idle_times(rows):
    above = ["Channel,Calibrated", "G,2016-03-01 10:00", "Ta,2016-03-02 11:00", ""]
    began = stamp(rows[0][0])
    table = wide(rows, lambda t: f"{began},{stamp(t)},00:01:00:00:000", "Start,Time,Elapsed")
    return {"log.csv": above + table["log.csv"]}, "", {}


@form
def mass_flow(rows):
    density = load(support.GRAZ).arrays[0].fluid.curves[0]
    flows = (round(v[4] * density.at(v[2]) / 3600, 5) for _, v in rows)
    return with_flow(rows, flows), "", {"flow": 'column = "F", unit = "kg/s"'}


def _volumes(rows):
    return [values[4] * (rows[1][0] - rows[0][0]) / 3600 for _, values in rows]


@form
def volume_counter(rows):
    totals = (f"{m3:.2f}" for m3 in itertools.accumulate(_volumes(rows), initial=5000))
    return with_flow(rows, totals), "", {"flow": None, "volume": 'column = "F", unit = "m3"'}


@form
def litres_per_step(rows):
    amounts = [0, *(round(1000 * m3, 1) for m3 in _volumes(rows))]
    return (
        with_flow(rows, amounts),
        "",
        {"flow": None, "volume": 'column = "F", unit = "l", per_step = true'},
    )


@functools.cache
def few():
    return real_days("2017-05-26", 1, 600)


def spoiled(data, dice):
    pieces = [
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
    data = bytearray(data)
    for _ in range(dice.choice([1, 3, 20])):
        at = dice.randrange(min(len(data), dice.choice([60, 400, 10**6])) or 1)
        data[at : at + dice.choice([0, 1, 5, 300])] = dice.choice([b"", *pieces])
    return bytes(data[: dice.choice([None, None, None, 50, 700])])


def fuzz(folder, name, seed):
    """The exit codes of the commands that read logs."""
    dice, (site, files) = random.Random(seed), site_with(folder, FORMS[name], few()[50:80])
    victim = dice.choice(files)
    victim.write_bytes(spoiled(victim.read_bytes(), dice))
    yield site.call("replay", *files).code
    yield site.call("check", *files).code
    yield support.cli("init", "-c", folder / "new.toml", "--from", victim).code
