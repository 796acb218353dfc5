"""Load a configuration file into a `Plant`."""

import functools
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import msgspec

import iomodel
from agent.common.text import one_line, read_text
from agent.common.times import ZoneCalendar
from agent.config import connections, physics, schema, strict
from agent.config.points import Point, Sources, connection, outputs, zone
from agent.config.strict import BadKey, Key
from agent.errors import InputError, suggest
from agent.words import names
from agent.words.language import Words, words_in
from iomodel import channels

T = TypeVar("T")

MAX_BYTES = 1 << 20
MAX_ARRAYS = 200
_NAME = re.compile(r"[^\W_][\w.-]{0,63}")  # Such a name is safe in topics, files and addresses.


@dataclass
class Plant:
    path: Path
    document: dict[str, Any]  # This is the file as parsed, before any check.
    file: schema.File
    agent: schema.Agent
    calendar: ZoneCalendar
    arrays: list[iomodel.Array]
    sources: dict[str, Any]
    points: list[Point]  # They come array by array, in the order of each array's sensors.
    outputs: dict[str, Any]
    web: connections.Web

    @property
    def site(self) -> schema.Site:
        return self.file.plant

    @property
    def name(self) -> str:
        return self.site.name or self.site.id

    @property
    def words(self) -> Words:
        return words_in(self.site.language)

    def array_title(self, array: str) -> str:
        """What operators call it."""
        table = self.file.arrays.get(array)
        return one_line(table.name) if table and table.name else array

    def sensor_title(self, array: str, sensor: str) -> str:
        return self._sensor_titles.get((array, sensor)) or names.sensor(self.words, sensor)

    @functools.cached_property
    def _sensor_titles(self) -> dict[tuple[str, str], str]:
        return {
            (point.array, point.sensor): one_line(point.spec.name)
            for point in self.points
            if point.spec.name
        }

    def sun(self) -> iomodel.Sun:
        return iomodel.Sun(self.site.latitude, self.site.longitude)

    def select(self, name: str | None) -> list[iomodel.Array]:
        """The array of that name, or all of them."""
        known = self.file.arrays
        if name is not None and name not in known:
            raise InputError(f"{self.path} has no array called {name!r}. {suggest(name, known)}")
        return [array for array in self.arrays if name in (None, array.name)]

    def public(self) -> dict[str, Any]:
        """All that bears on the figures, without credentials or the addresses of devices."""
        left_out = ("outputs", "web", "agent")
        document = {name: table for name, table in self.document.items() if name not in left_out}
        sources = {
            name: {
                key: value for key, value in table.items() if key not in connections.PRIVATE_KEYS
            }
            for name, table in self.file.sources.items()
        }
        return document | {"sources": sources, "agent": {"interval_s": self.agent.interval_s}}

    def points_of(self, *sources: str) -> list[Point]:
        return [point for point in self.points if point.spec.source in sources]

    def sources_in_use(self) -> list[str]:
        return list(dict.fromkeys(point.spec.source for point in self.points))

    def rows(self, values: Sequence[T]) -> list[Sequence[T]]:
        """Split a sequence with one item for each point into one sequence for each array."""
        if len(self.arrays) == 1:
            return [values]
        rest = iter(values)
        return [[next(rest) for _ in array.sensors] for array in self.arrays]


def load(path: Path, planned: bool = False) -> Plant:
    """With `planned`, arrays need no sensors yet."""
    return parse(read_text(path, MAX_BYTES), path, planned)


def parse(text: str, path: Path, planned: bool = False) -> Plant:
    try:
        return _build(tomllib.loads(text), path, planned)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = strict.syntax_hint(text, error)
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from None
    except BadKey as bad:
        line = strict.line_of(text, bad.key)
        place = [f"{path}:{line}" if line else str(path), ".".join(bad.key), bad.cause]
        raise InputError(": ".join(filter(None, place))) from None


def _check_name(name: str, key: Key) -> None:
    if not _NAME.fullmatch(name):
        raise BadKey(key, "use up to 64 letters, digits, '-', '_' and '.', starting with no sign.")


def from_public(document: dict[str, Any], path: Path) -> Plant:
    """A plant from what `Plant.public` gave. Its sources have made-up addresses."""
    sources = {}
    for n, (name, table) in enumerate(document["sources"].items()):
        made_up = {
            "host": "unknown",
            "path": "unknown",
            "url": "unknown",
            "device": f"/unknown/{n}",
            "port": 1,
        }
        fields = msgspec.structs.fields(connections.SOURCES[table["type"]].table)
        sources[name] = table | {
            field.name: made_up[field.name] for field in fields if field.name in made_up
        }
    return _build(document | {"sources": sources}, path, planned=False)


def described(document: dict[str, Any], sensors: Mapping[str, Sequence[str]], path: Path) -> Plant:
    """A plant from the tables in a contract, with the names of its sensors but no sources."""
    arrays = {name: table | {"sensors": {}} for name, table in document["arrays"].items()}
    return _build(document | {"arrays": arrays}, path, planned=False, sensor_names=sensors)


def _check_guarantee(terms: schema.Guarantee) -> None:
    key = ("guarantee",)
    if (terms.yield_kwh_m2 is None) == (terms.share is None):
        raise BadKey(key, "give the promise once, as yield_kwh_m2 or as share.")
    sinks = terms.reference_sink_c
    has_reference = any(terms.reference_kwh_m2 or ()) and sinks is not None
    if terms.yield_kwh_m2 and not has_reference:
        raise BadKey(
            (*key, "yield_kwh_m2"),
            "this needs reference_kwh_m2 and reference_sink_c, as `sunwitness design` prints them.",
        )
    if sinks is None:
        return
    monthly = sinks if isinstance(sinks, list) else [sinks] * 12
    if len(monthly) != 12 or not all(schema.MIN_C <= sink <= schema.MAX_C for sink in monthly):
        cause = "give one temperature in degC, or a list of twelve."
        raise BadKey((*key, "reference_sink_c"), cause)


def _check_no_collector_is_guessed(file: schema.File) -> None:
    in_use = {table.collector for table in file.arrays.values()}
    for name, collector in file.collectors.items():
        if collector.guess and name in in_use:
            cause = "a guarantee cannot rest on a guess. Enter the data sheet, and remove this key."
            raise BadKey(("collectors", name, "guess"), cause)


def _planned_sensors(table: schema.Array) -> list[str]:
    """The sensors that an array is taken to have before it is built."""
    sensors = [*channels.REQUIRED, table.heat_from or "flow", "t_sink"]
    if table.heat_from == "flow_secondary":
        sensors.append("t_secondary_out")
    return sensors


def _build(
    document: dict[str, Any],
    path: Path,
    planned: bool,
    sensor_names: Mapping[str, Sequence[str]] | None = None,
) -> Plant:
    file = strict.table(document, schema.File, ())
    _check_name(file.plant.id, ("plant", "id"))
    calendar = ZoneCalendar(zone(file.plant.timezone, ("plant", "timezone")))
    agent = file.agent or schema.Agent()
    if 3600 % agent.interval_s:
        raise BadKey(("agent", "interval_s"), "it must divide 3600: try 60, 300 or 600.")
    if file.commissioning and file.commissioning.first > file.commissioning.last:
        raise BadKey(("commissioning", "from"), "this day is after `to`.")
    if file.guarantee:
        _check_guarantee(file.guarantee)
        _check_no_collector_is_guessed(file)
    for name in file.outputs:
        _check_name(name, ("outputs", name))
    if not 1 <= len(file.arrays) <= MAX_ARRAYS:
        raise BadKey(("arrays",), f"a plant has 1 to {MAX_ARRAYS} arrays.")
    collectors = {
        name: physics.collector(table, ("collectors", name))
        for name, table in file.collectors.items()
    }
    fluids = {name: physics.fluid(table, ("fluids", name)) for name, table in file.fluids.items()}
    fluids.setdefault("water", iomodel.water())
    sources = Sources(file.sources, path.parent)
    limits = physics.thresholds(file.limits, ("limits",))
    arrays = []
    all_points = []
    for name, table in file.arrays.items():
        _check_name(name, ("arrays", name))
        points = list(sources.points(name, table.sensors))
        if planned:
            sensors = _planned_sensors(table)
        elif sensor_names:
            sensors = list(sensor_names[name])
        else:
            sensors = [point.sensor for point in points]
        arrays.append(physics.array(name, table, sensors, collectors, fluids, limits))
        all_points += points
    return Plant(
        path=path,
        document=document,
        file=file,
        agent=agent,
        calendar=calendar,
        arrays=arrays,
        sources=sources.tables,
        points=all_points,
        outputs=outputs(file.outputs),
        web=_web(file.web),
    )


def _web(table: dict[str, Any]) -> connections.Web:
    web: connections.Web = connection(table, connections.Web, ("web",))
    if web.url and not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./~%-]*)?", web.url):
        raise BadKey(
            ("web", "url"),
            'give the address at which people reach the page, as in "https://solar.example.org".',
        )
    return web
