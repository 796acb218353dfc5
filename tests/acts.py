"""Seeded sequences of acts on a record, beside a twin that only gets the same files.

The first half edits any key of a plant file. The second half plays a sequence through the commands,
and holds the statement to its invariants.
"""

import contextlib
import copy
import dataclasses
import datetime as dt
import functools
import json
import logging.handlers
import random
import shutil
import statistics
import tomllib
from pathlib import Path

import pytest
from msgspec import inspect

import iomodel
from agent.config import connections, schema
from agent.config.plant import load, parse
from agent.daemon import loop
from agent.daemon.clock import Tick
from agent.errors import InputError
from tests import graz, support

# --- Edits of the plant file. In a key, "*" stands for any name that the operator chose.

# The schema leaves these tables open, and checks them against another struct.
OPEN_TABLES = {
    "sources": dict[str, connections.Folder],
    "arrays.*.sensors": dict[str, connections.ColumnSensor],
    "web": connections.Web,
}
THRESHOLD_TABLES = ("limits", "arrays.*.limits")
THRESHOLDS = {name: value for name, value in vars(iomodel.Limits).items() if type(value) is float}
NEVER_EDITED = {
    "plant.id": "A record opens only under its own id.",
    "outputs": "They need servers, and only get what is already stored.",
    "sources.*.type": "Only a folder serves both `replay` and the daemon.",
    "sources.*.path": "The daemon would get no files.",
    "sources.*.pattern": "The daemon would get no files.",
    "sources.*.time_column": "The files have no other one.",
    "arrays.*.sensors.*.source": "There is no other one.",
    "arrays.*.sensors.*.per_step": "No column holds amounts.",
    "collectors.*.guess": "It is refused beside a guarantee.",
}
MODIFIER = [[30, 0.95], [60, 0.8], [90, 0.0]]
NO_MODIFIER = dict.fromkeys(
    ("iam", "iam_transversal", "iam_longitudinal", "b0", "k50", "ambrosetti_r")
)
TWO_AXES = NO_MODIFIER | {"iam_transversal": MODIFIER, "iam_longitudinal": MODIFIER}
APERTURE = {"reference_area": "aperture", "gross_area_m2": 13.6, "aperture_area_m2": 12.6}
NO_TABLES = {"density_kg_m3": None, "heat_capacity_j_kgk": None}
REFERENCE = {"reference_kwh_m2": [40.0] * 12, "reference_sink_c": 60.0}
# What a key, or any key below it, needs in its own table to be valid. None takes a key out.
GROUNDWORK = {
    "collectors.*.eta0_b": {"eta0_b": 0.745, "eta0_hem": None},
    "collectors.*.eta0_hem": {"eta0_hem": 0.73, "eta0_b": None},
    "collectors.*.a5": {"a5": 7313, "a5_kj": None},
    "collectors.*.a5_kj": {"a5_kj": 7.3, "a5": None},
    "collectors.*.iam": NO_MODIFIER | {"iam": MODIFIER},
    "collectors.*.iam_transversal": TWO_AXES,
    "collectors.*.iam_longitudinal": TWO_AXES,
    "collectors.*.b0": NO_MODIFIER | {"b0": 0.15},
    "collectors.*.k50": NO_MODIFIER | {"k50": 0.8},
    "collectors.*.ambrosetti_r": NO_MODIFIER | {"ambrosetti_r": 0.3},
    "collectors.*.reference_area": {"gross_area_m2": 13.6, "aperture_area_m2": 12.6},
    "collectors.*.gross_area_m2": APERTURE,
    "collectors.*.aperture_area_m2": APERTURE,
    "fluids.*.type": NO_TABLES | {"mass_percent": 35},
    "fluids.*.mass_percent": NO_TABLES | {"type": "propylene-glycol", "mass_percent": 35},
    "fluids.*.freezing_c": {"freezing_c": -20},
    "arrays.*.tracker": {"tilt_deg": None, "azimuth_deg": None},
    "arrays.*.tilt_deg": {"tracker": None, "tilt_deg": 30, "azimuth_deg": 180},
    "arrays.*.azimuth_deg": {"tracker": None, "tilt_deg": 30, "azimuth_deg": 180},
    "arrays.*.min_flow_m3_h": {"min_flow_m3_h": 3.0},
    "arrays.*.energy_rollover_kwh": {"energy_rollover_kwh": 1e6},
    "arrays.*.pv_cell": {"irradiance_sensor": "pv-cell"},
    "arrays.*.heat_exchanger": {"heat_exchanger": {"ua_w_k": 4e4, "secondary_flow_m3_h": 6.0}},
    "arrays.*.store": {"store": {"volume_m3": 40.0}},
    "arrays.*.store.p_model": {"p_model": {"ac_m2": 300.0, "uc_w_m2k": 5.0}},
    "arrays.*.pipe_loss_w_k": {"pipe_loss_w_k": 100.0},
    "arrays.*.pipe_capacity_j_k": {"pipe_capacity_j_k": 1e6},
    "arrays.*.regression_h100": {"regression_h100": [0.6, -0.05, -0.1]},
    "arrays.*.regression_h101": {"regression_h101": [0.6, -0.05, -0.1]},
    "commissioning": {"commissioning": {"from": dt.date(2017, 5, 2), "to": dt.date(2017, 5, 11)}},
    "commissioning.effective": {"effective": dt.date(2017, 5, 13)},
    "guarantee.share": {"share": 0.95, "yield_kwh_m2": None},
    "guarantee.yield_kwh_m2": REFERENCE | {"yield_kwh_m2": 450.0, "share": None},
    "guarantee.reference_kwh_m2": REFERENCE,
    "guarantee.reference_sink_c": REFERENCE,
}
# The values of keys that cannot be varied by their type alone.
CHOICES = {
    "plant.timezone": ["Europe/Vienna", "UTC", "Europe/Athens"],
    "agent.interval_s": [900, 1800, 3600],
    "agent.keep_intervals_days": [2, 5, 1100],
    "sources.*.timezone": ["UTC", "+01:00"],
    "sources.*.encoding": ["utf-8", "cp1252"],
    "sources.*.no_value": [[0.0], [-999.0]],
    "sources.*.poll_s": [5.0, 10.0],
    "arrays.*.collector": ["ht35", "other"],
    "arrays.*.fluid": ["pekasolar", "water"],
    "arrays.*.heat_exchanger.secondary_fluid": ["pekasolar", "water"],
    "arrays.*.sensors.*.column": ["te_in", "te_out", "te_out_row1", "te_amb"],
    "arrays.*.sensors.*.unit": ["K", "degC", "m3/s", "m3/h", "kWh", "MWh"],
    "arrays.*.sensors.*.offset": [-3.0, 0.0, 30.0],
    "arrays.*.sensors.*.wraps_at": [655.36, 6553.6],
    "guarantee.baseline": [0, 1],
    "web.host": ["127.0.0.1", "localhost"],
    "web.url": ["http://localhost/solar"],
}
TRIES = 40  # A random value may be invalid, or the one that is set already.


@dataclasses.dataclass(frozen=True)
class Key:
    name: str
    type: inspect.Type
    default: object = None


def _type_when_set(kind):
    return kind.types[0] if isinstance(kind, inspect.UnionType) else kind


def _keys_below(name, kind, default=None):
    if name in NEVER_EDITED:
        return
    if name in OPEN_TABLES:
        kind = inspect.type_info(OPEN_TABLES[name])
    kind = _type_when_set(kind)
    if name in THRESHOLD_TABLES:
        for threshold, value in THRESHOLDS.items():
            yield Key(f"{name}.{threshold}", inspect.FloatType(), value)
    elif isinstance(kind, inspect.StructType):
        for field in kind.fields:
            inner = f"{name}.{field.encode_name}".lstrip(".")
            yield from _keys_below(inner, field.type, field.default or None)
    elif isinstance(kind, inspect.DictType):
        yield from _keys_below(f"{name}.*", kind.value_type)
    else:
        yield Key(name, kind, None if default is inspect.NODEFAULT else default)


@functools.cache
def all_keys():
    """Every key of the plant file. They come from the schema, so that none can be forgotten."""
    return list(_keys_below("", inspect.type_info(schema.File)))


def _scaled(value, factor):
    """Of a table of pairs, only the second column is scaled."""
    if not isinstance(value, list | tuple):
        return value * factor
    if isinstance(value[0], list):
        return [[x, y * factor] for x, y in value]
    return [each * factor for each in value]


def _other_value(key, value, rng):
    if key.name in CHOICES:
        return rng.choice(CHOICES[key.name])
    match key.type:
        case inspect.BoolType():
            return not value
        case inspect.LiteralType(values=values):
            return rng.choice(values)
        case inspect.StrType():
            return f"word{rng.randrange(100)}"
        case inspect.DateType():
            return value + dt.timedelta(days=rng.randint(-2, 2))
        case inspect.IntType():
            return (value or 0) + rng.randint(-2, 2)
        case inspect.FloatType(le=most) if not value:
            return rng.uniform(0, min(most, 1000))
    return _scaled(value, rng.uniform(0.8, 1.2))


def _lay_groundwork(table, needs):
    for name, value in needs.items():
        if value is None:
            table.pop(name, None)
        else:
            table[name] = copy.deepcopy(value)


def _change(document, key, rng):
    """Give the key another value in place, and say which. None if it came out the same."""
    parts = key.name.split(".")
    table = document
    place = []
    for depth, part in enumerate(parts, 1):
        _lay_groundwork(table, GROUNDWORK.get(".".join(parts[:depth]), {}))
        name = rng.choice(list(table)) if part == "*" else part
        place.append(name)
        if depth < len(parts):
            table = table.setdefault(name, {})
    before = table.get(name, key.default)
    table[name] = _other_value(key, before, rng)
    return None if table[name] == before else f"{'.'.join(place)} = {table[name]}"


def _as_toml_value(value):
    if isinstance(value, dict):
        pairs = (f"{name} = {_as_toml_value(each)}" for name, each in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, dt.date):
        return str(value)
    return json.dumps(value)


def as_toml(document):
    return "".join(f"{name} = {_as_toml_value(table)}\n" for name, table in document.items())


def is_valid(document):
    try:
        parse(as_toml(document), Path("plant.toml"))
    except InputError:
        return False
    return True


@dataclasses.dataclass(frozen=True)
class Edit:
    document: dict
    text: str


def edit_of(document, key, rng):
    """A valid plant file in which that key has another value, or None if none was found."""
    for _ in range(TRIES):
        edited = copy.deepcopy(document)
        text = _change(edited, key, rng)
        if text and is_valid(edited):
            return Edit(edited, text)
    return None


# --- The plant, its rows and its contracts

STEP_S = 900
INTERVAL_S = 3600  # Long intervals are quick, and most files then end in the middle of one.
ROWS_A_DAY = 86400 // STEP_S
FIRST_DAY = dt.date(2017, 5, 1)
DAYS = 20
DAYS_AT_SIGNING = 12
DEAD_PUMP = ("2017-05-16 22", "2017-05-18 22")
EXPIRING = ("2017-02-20 23", "2017-02-22 23")  # These lie more than 60 days before May.
STORE_TOP_K = 338.0  # An offset of 30 K lifts it over the cut-out.
STARTS = (
    dt.date(2017, 5, 3),  # The contract is signed during its year.
    dt.date(2017, 5, 15),  # It is signed before its year begins.
    dt.date(2016, 5, 15),  # One year ends, so that it can be closed, and the next begins.
)
SPARE_SENSORS = {
    "t_max": {"source": "log", "column": "t_max", "unit": "K"},
    "t_sink": {"source": "log", "column": "te_in", "unit": "K"},
    "energy": {"source": "log", "column": "kwh", "unit": "kWh"},
    "demand": {"source": "log", "column": "wanted", "unit": "bool"},
    "t_rows": [{"source": "log", "column": "te_out_row1", "unit": "K"}],
}
FLUID_KJ_M3K = 3970


def coarse(table, step_s=STEP_S):
    """The means of Graz's rows, which come once a minute."""
    size = step_s // 60
    means = []
    for start in range(0, len(table), size):
        group = table[start : start + size]
        mean = {name: statistics.fmean(row[name] for row in group) for name in graz.COLUMNS}
        means.append({"time": group[0]["time"]} | mean)
    return means


def with_dead_pump(table, since, until):
    """The pipes and their sensors then stand near the air's temperature."""
    pipes = [name for name in graz.COLUMNS if name.startswith(("te_in", "te_out"))]
    stopped = []
    for row in table:
        standing = dict.fromkeys(pipes, row["te_amb"] + 5) | {"vf": 0.0}
        stopped.append(row | standing if since <= row["time"] < until else row)
    return stopped


def _with_spare_columns(table):
    kwh = 1e5
    for n, row in enumerate(table):
        yield row | {"t_max": STORE_TOP_K + n % 7 / 10, "kwh": kwh, "wanted": 1}
        kw = row["vf"] * FLUID_KJ_M3K * (row["te_out"] - row["te_in"])
        if kw > 0:
            kwh += kw * STEP_S / 3600


@functools.cache
def may():
    table = with_dead_pump(coarse(graz.rows()[: DAYS * 1440]), *DEAD_PUMP)
    return list(_with_spare_columns(table))


@functools.cache
def february():
    return list(_with_spare_columns(coarse(graz.rows(*EXPIRING))))


def signed_document(rng):
    document = tomllib.loads(graz.TEXT)
    document["sources"]["log"] |= {"type": "folder", "path": "inbox"}
    document["collectors"]["other"] = {"eta0_b": 0.7, "a1": 3.0}
    sensors = document["arrays"]["south"]["sensors"]
    del sensors["t_rows"]
    sensors["t_max"] = dict(SPARE_SENSORS["t_max"])
    sensors["energy"] = dict(SPARE_SENSORS["energy"])
    document["agent"] = {"interval_s": INTERVAL_S, "keep_intervals_days": rng.choice([30, 1100])}
    promise = rng.choice([{"share": 0.9}, REFERENCE | {"yield_kwh_m2": 430.0}])
    document["guarantee"] = {"start": rng.choice(STARTS)} | promise
    if rng.random() < 1 / 3:
        document["commissioning"] = {"from": FIRST_DAY, "to": dt.date(2017, 5, 11)}
        document["guarantee"]["baseline"] = 1
    return document


# --- Sequences

STEPS = 8
EARLY_SHARE = 0.15  # So many records begin with days that can expire. The gap takes time.
CHECK_SHARE = (
    0.25  # So many steps are followed by a statement, which a later act could leave stale.
)
# Without limits, `as_signed` may differ from the twin by this much, since intervals that were
# measured under another calibration are converted.
RATIO_TOLERANCE = 1e-4
REFUSED = 2  # This exit code means that a command refused its input, and said why.
TICK_S = 60
TICKS_A_STEP = 3  # The daemon takes a file once it has seen it twice.


@dataclasses.dataclass
class Tally:
    """What sequences did, and how closely `as_signed` followed the twin."""

    acts: int = 0  # in the last bridge of each sequence
    statements: int = 0
    with_limits: int = 0
    worst_without_limits: float = 0.0
    worst_with_limits: float = 0.0


class ScriptedClock:
    """Takes the daemon through some steps, with a few ticks before and after each."""

    def __init__(self, steps):
        self._steps = steps
        self._t = dt.datetime(2017, 5, 21, tzinfo=dt.UTC).timestamp()

    def _pause(self):
        for _ in range(TICKS_A_STEP):
            self._t += TICK_S
            yield Tick(self._t, self._t)

    def ticks(self, _poll_s):
        yield from self._pause()
        for step in self._steps:
            step()
            yield from self._pause()


@contextlib.contextmanager
def daemon_log():
    handler = logging.handlers.BufferingHandler(capacity=10_000)
    logger = logging.getLogger("sunwitness")
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class Sequence:
    """`story` tells what was done, so that a failure can be read."""

    def __init__(self, seed, folder, tally):
        self._rng = random.Random(seed)
        self._folder = folder
        self._tally = tally
        self._document = signed_document(self._rng)
        self._terms_in_force = copy.deepcopy(self._document["guarantee"])
        self._years = range(self._terms_in_force["start"].year, FIRST_DAY.year + 1)
        self._closed = {}  # the twin's statement of each year, when that year was closed
        self._late = []  # tables that were held back
        self._delivered = DAYS_AT_SIGNING * ROWS_A_DAY
        self._has_doctored = False
        self._exclusions = []
        self._contracts = 1  # in the chain
        self.story = [f"signed {self._terms_in_force}, {self._document['agent']}"]
        self.site = support.site_from(as_toml(self._document), folder / "site")
        self._inbox = folder / "site" / "inbox"
        self._inbox.mkdir()
        self._early = february() if self._rng.random() < EARLY_SHARE else []
        graz.replay(self.site, self._early + may()[: self._delivered])
        shutil.copytree(folder / "site", folder / "twin")
        self.twin = support.Site(folder / "twin" / "plant.toml", folder / "twin" / "state")

    def play(self):
        steps = [
            *self._steps_beside_a_daemon(),
            self.next_file,
            self.next_file,
            self.late_file,
            self.replace,
            self.replace,
            self.run_daemon,
            self.run_daemon,
        ]
        for _ in range(STEPS):
            self._rng.choice(steps)()
            if self._rng.random() < CHECK_SHARE:
                self.check(must_answer=False)
        has_last_days = self._replay(may()[min(self._delivered, len(may()) - ROWS_A_DAY) :])
        if self._terms_in_force is None:
            self.adopt()
        self.check(must_answer=has_last_days)
        self.site.ok("verify")

    def _steps_beside_a_daemon(self):
        """A step that is listed twice is taken twice as often."""
        return [
            self.edit,
            self.edit,
            self.edit_and_rebuild,
            self.edit_and_rebuild,
            self.edit_and_rebuild,
            self.rebuild,
            self.rewind,
            self.exclude,
            self.withdraw,
            self.commission,
            self.adopt,
            self.end_contract,
            self.close,
            self.shorten_retention,
        ]

    def _command(self, *arguments):
        """Whether it was carried out. It may refuse, but it may not fail."""
        self.story.append(" ".join(map(str, arguments)))
        result = self.site.call(*arguments)
        assert result.code in (0, REFUSED), result.err
        if result.code == REFUSED:
            self.story.append(f"  refused: {result.err.strip()}")
        return result.code == 0

    def _save(self, document, text):
        self._document = document
        self.site.config.write_text(as_toml(document))
        self.story.append(f"edit {text}")

    def _day(self):
        return FIRST_DAY + dt.timedelta(days=self._rng.randrange(DAYS))

    # --- Files

    def _write(self, table):
        path = graz.write(self._folder, table)
        self.story.append(f"{path.name} has {table[0]['time']} to {table[-1]['time']}")
        return path

    def _replay(self, table, *options):
        """Whether the file was taken. An edit may have made it unreadable."""
        path = self._write(table)
        was_taken = self._command("replay", path, *options)
        if was_taken:
            self.twin.ok("replay", path)
        return was_taken

    def _take_rows(self):
        """The next day or two. They seldom end at midnight."""
        start = min(self._delivered, len(may()) - ROWS_A_DAY)
        self._delivered = start + self._rng.randint(ROWS_A_DAY // 2, 2 * ROWS_A_DAY)
        return may()[start : self._delivered]

    def _next_rows(self):
        if self._rng.random() < 0.4:
            self._late.append(self._take_rows())
        return self._take_rows()

    def _any_rows(self):
        start = self._rng.randrange(min(self._delivered, len(may())) - ROWS_A_DAY // 2)
        return may()[start : start + self._rng.randint(ROWS_A_DAY // 2, 4 * ROWS_A_DAY)]

    def next_file(self):
        self._replay(self._next_rows())

    def late_file(self):
        self._replay(self._late.pop() if self._late else self._any_rows())

    def replace(self):
        column = self._rng.choice(["vf", "rd_gti"])
        factor = self._rng.choice([0.0, 0.8, 0.95, 1.1])
        self._has_doctored = True
        self.story.append(f"doctor {column} by {factor}")
        table = self._any_rows()
        if self._early and self._rng.random() < 0.3:
            table = self._early
        self._replay(graz.scaled(table, column, factor), "--replace", "--reason", "Read again")

    def run_daemon(self):
        """It keeps the plant file that it started with, whatever is edited meanwhile."""
        dropped = []

        def drop_file():
            path = self._write(self._next_rows())
            shutil.copy(path, self._inbox)
            dropped.append(path)

        def pass_on_to_twin():
            was_read = any(entry.getMessage().startswith("Read 1 files") for entry in log)
            log.clear()
            path = dropped.pop()
            (self._inbox / path.name).unlink()
            if was_read:
                self.twin.ok("replay", path)
            else:
                self.story.append("  refused")

        steps = []
        for act in self._rng.choices(self._steps_beside_a_daemon(), k=2):
            steps += [act, drop_file, pass_on_to_twin]
        self.story.append("the daemon starts")
        with daemon_log() as log:
            loop.run(load(self.site.config), self.site.state, ScriptedClock(steps))
        self.story.append("the daemon stops")

    # --- Acts

    def _edit_key(self, among):
        edit = edit_of(self._document, self._rng.choice(among), self._rng)
        if edit:
            self._save(edit.document, edit.text)

    def _edit_any_key(self):
        """A table is drawn first, so that the many thresholds do not crowd out the rest."""
        tables = {}
        for key in all_keys():
            table, _, _ = key.name.rpartition(".")
            is_idle = table == "guarantee" and "guarantee" not in self._document
            if not is_idle:
                tables.setdefault(table, []).append(key)
        self._edit_key(self._rng.choice(list(tables.values())))

    def _edit_weighty_key(self):
        """These move a verdict most."""
        table = self._rng.choice(["arrays.*", "arrays.*.sensors.*", "collectors.*"])
        self._edit_key([key for key in all_keys() if key.name.rpartition(".")[0] == table])

    def _edit_layout(self):
        """Add or remove a sensor, or rename the array."""
        document = copy.deepcopy(self._document)
        name, array = document["arrays"].popitem()
        what = self._rng.choice([*SPARE_SENSORS, "name"])
        if what == "name":
            name += "x"
        elif what in array["sensors"]:
            del array["sensors"][what]
        else:
            array["sensors"][what] = copy.deepcopy(SPARE_SENSORS[what])
        document["arrays"][name] = array
        if is_valid(document):
            self._save(document, f"{name} has the sensors {list(array['sensors'])}")

    def edit(self):
        kinds = [self._edit_any_key, self._edit_weighty_key, self._edit_layout]
        for edit in self._rng.choices(kinds, weights=[4, 3, 1], k=self._rng.randint(1, 2)):
            edit()

    def shorten_retention(self):
        self._edit_key([key for key in all_keys() if key.name == "agent.keep_intervals_days"])

    def rebuild(self):
        options = self._rng.choice([[], ["--from", self._day()], ["--only-edits"]])
        self._command("rebuild", "--reason", "Corrected", *options)

    def edit_and_rebuild(self):
        self.edit()
        self.rebuild()

    def rewind(self):
        to = f"{self._day()}T{self._rng.choice(['00:00', '11:07'])}"
        self._command("rewind", "--to", to, "--reason", "Wrong clock")

    def exclude(self):
        first = self._day()
        period = ["--from", first, "--to", first + dt.timedelta(days=self._rng.randrange(3))]
        for _ in range(self._rng.randint(1, 2)):
            if self._command("note", "Works", *period, "--exclude"):
                self._exclusions.append(len(self.site.json("notes")))

    def withdraw(self):
        if not self._exclusions:
            self.exclude()
        if self._exclusions:
            self._command("note", "No works", "--withdraw", self._exclusions.pop())

    def commission(self):
        last = FIRST_DAY + dt.timedelta(days=self._rng.randint(9, 12))
        self._command("commission", "--from", FIRST_DAY, "--to", last, "--effective", self._day())

    def adopt(self):
        if "guarantee" not in self._document:
            terms = {"start": STARTS[0].replace(year=self._years[0]), "share": 0.8}
            self._save(self._document | {"guarantee": terms}, f"guarantee = {terms}")
        self._edit_key([key for key in all_keys() if key.name.startswith("guarantee.")])
        options = self._rng.choice([[], ["--new-model"]])
        self._command("guarantee", "--adopt", "--reason", "Amendment", *options)
        self._note_terms_in_force()

    def _note_terms_in_force(self):
        """`--adopt` may adopt, and then refuse a statement, so its exit code does not tell."""
        entries = map(json.loads, self.site.ok("export", "bundle").splitlines()[1:])
        contracts = [entry for entry in entries if entry["kind"] == "contract"]
        if len(contracts) > self._contracts:
            self._terms_in_force = copy.deepcopy(self._document.get("guarantee"))
        self._contracts = len(contracts)

    def end_contract(self):
        self._save(self._with_terms(None), "no guarantee")
        self._command("guarantee", "--adopt", "--reason", "Ended")
        self._note_terms_in_force()

    def close(self):
        year = self._years[0]
        with self._without_draft():
            if self._command("guarantee", "--close", "--year", year):
                self.twin.call("guarantee", "--close", "--year", year)
                self._closed.setdefault(year, self.twin.json("guarantee", "--year", year))

    def _with_terms(self, terms):
        document = {name: table for name, table in self._document.items() if name != "guarantee"}
        return document | {"guarantee": terms} if terms else document

    @contextlib.contextmanager
    def _without_draft(self):
        """A draft is in the plant file only, so neither the bridge nor a bundle can know it."""
        self.site.config.write_text(as_toml(self._with_terms(self._terms_in_force)))
        yield
        self.site.config.write_text(as_toml(self._document))

    # --- The invariants

    def check(self, must_answer):
        with self._without_draft():
            for year in self._years:
                self.story.append(f"guarantee --year {year}")
                result = self.site.call("guarantee", "--year", year, "--json")
                if result.code == REFUSED and not must_answer:
                    continue
                assert result.code == 0, result.err
                statement = json.loads(result.out)
                self._check_against_twin(statement, year)
                assert_bridge_ends_at_ratio(statement)
            if must_answer:
                self._tally.acts += len(statement["bridge"])
                assert_follows_from_facts(self.site, statement, "--year", year)

    def _check_against_twin(self, statement, year):
        signed = statement["as_signed"]
        result = self.twin.call("guarantee", "--year", year, "--json")
        if result.code == REFUSED:  # Only the amended year has begun.
            assert signed["ratio"] is None or signed["limits"], signed
            return
        twin = self._closed.get(year) or json.loads(result.out)
        if twin["bridge"]:  # Where two files disagree at their edges, a plain replay overwrites.
            assert self._has_doctored, twin["bridge"]
            assert {step["command"] for step in twin["bridge"]} == {"replay"}, twin["bridge"]
            twin = twin["as_signed"]
        tally = self._tally
        tally.statements += 1
        deviation = abs((signed["ratio"] or 0) - (twin["ratio"] or 0))
        if signed["limits"]:
            tally.with_limits += 1
            tally.worst_with_limits = max(tally.worst_with_limits, deviation)
            return
        tally.worst_without_limits = max(tally.worst_without_limits, deviation)
        told = f"As signed: {signed}. The twin: {twin['ratio']}, {twin['verdict']}."
        assert deviation <= RATIO_TOLERANCE, told
        assert signed["verdict"] == twin["verdict"], told


def assert_bridge_ends_at_ratio(statement):
    *_, end = statement["as_signed"], *statement["bridge"]
    assert end["ratio"] == pytest.approx(statement["ratio"], abs=1e-12), (end, statement["ratio"])
    assert end["verdict"] == statement["verdict"], (end, statement["verdict"])


def _assert_same_statement(found, statement, source):
    differing = {
        key: (found[key], value) for key, value in statement.items() if found[key] != value
    }
    assert not differing, f"{source} gives another statement: {differing}"


def assert_follows_from_facts(site, statement, *options):
    """The record without its cache gives the same statement, and so does the full bundle alone."""
    for path in site.state.glob("cache.db*"):
        path.unlink()
    _assert_same_statement(site.json("guarantee", *options), statement, "A record without cache")
    bundle = site.config.with_name("bundle.jsonl")
    bundle.write_text(site.ok("export", "bundle", "--full"))
    result = support.cli("guarantee", "--bundle", bundle, "--json", *options)
    assert result.code == 0, result.err
    _assert_same_statement(json.loads(result.out), statement, "The bundle")


def play(seed, folder, tally):
    sequence = Sequence(seed, folder, tally)
    try:
        sequence.play()
    except Exception as error:
        error.add_note("\n".join([f"Seed {seed}:", *sequence.story]))
        raise
