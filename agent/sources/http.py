"""JSON over HTTP: any document, or that of a known logger."""

import itertools
import json
import urllib.parse
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from agent.config.connections import Http
from agent.config.plant import Plant
from agent.config.secrets import reveal
from agent.protocols import web_client
from agent.sources import json_values
from agent.sources.source import Offer, Pace, PolledSource, Silent
from iomodel.numeric import NAN

MAX_OFFERS = 2000


class Field(NamedTuple):
    value: Any
    unit: str | None = None  # As the device states it.
    name: str = ""
    age_s: float = 0.0


class Endpoint:
    """One source's address and login. A subclass knows a logger's requests and replies."""

    POLL_S: float | None = None  # Applies unless the source states its own.

    def __init__(self, plant: Plant, name: str) -> None:
        self.name = name
        self._zone = plant.calendar.zone
        self._folder = plant.path.parent
        self.table: Http = plant.sources[name]
        self.url = web_client.checked(self.secret("url"), f"sources.{name}.url")
        self.password = self.secret("password")
        self._document: Any = None

    def secret(self, key: str) -> str:
        return reveal(getattr(self.table, key) or "", self._folder, f"sources.{self.name}.{key}")

    def login(self) -> dict[str, str]:
        if self.table.username:
            return web_client.basic_login(self.table.username, self.password)
        return {"Authorization": f"Bearer {self.secret('token')}"} if self.table.token else {}

    def at(self, path: str, **query: str) -> str:
        url = self.url.rstrip("/") + path
        return f"{url}?{urllib.parse.urlencode(query, safe=',')}" if query else url

    def document(self, url: str, headers: Mapping[str, str], body: Any = None) -> Any:
        data = None if body is None else json.dumps(body).encode()
        ca_file = self.table.ca_file and str(self._folder / self.table.ca_file)
        try:
            reply = web_client.fetch(url, data, headers, ca_file, self.table.timeout_s)
        except web_client.NoAnswer as error:
            raise Silent(str(error)) from None
        if not reply.is_success:
            raise Silent(reply.problem())
        if len(reply.body) > web_client.MAX_BYTES:
            raise Silent(f"the reply is larger than {web_client.MAX_BYTES >> 20} MiB")
        try:
            try:
                return json.loads(reply.body)
            except UnicodeDecodeError:  # Older devices write the degree sign in Latin-1.
                return json.loads(reply.body.decode("latin-1"))
        except (ValueError, RecursionError):
            raise Silent("the reply is not JSON; check the address") from None

    def fetch(self, t: float) -> None:
        """Raises `Silent`, or for a reply of another shape one of `json_values.MISSHAPEN`."""
        self._document = self.document(self.url, self.login())

    def field(self, spec: Any, t: float) -> Field:
        age_s = 0.0
        if spec.time_field:
            stamp = json_values.pick(self._document, spec.time_field)
            age_s = json_values.age_s(stamp, t, self._zone)
        return Field(json_values.pick(self._document, spec.field), age_s=age_s)

    def fields(self) -> Iterator[tuple[str, Field]]:
        """Every value in the document with its path, in the document's order."""
        waiting = [("", self._document)]
        while waiting:
            path, value = waiting.pop()
            if isinstance(value, dict | list):
                items = value.items() if isinstance(value, dict) else enumerate(value)
                prefix = f"{path}." if path else ""
                waiting += reversed([(f"{prefix}{key}", each) for key, each in items])
            elif path:
                yield path, Field(value)


class HttpSource(PolledSource):
    """With several endpoints, it asks one of them each time."""

    def __init__(self, endpoints: Sequence[Endpoint], plant: Plant) -> None:
        every_s = max(each.table.poll_s or each.POLL_S or 0.0 for each in endpoints)
        pace = Pace(every_s, plant.agent.poll_s)
        points = plant.points_of(*(endpoint.name for endpoint in endpoints))
        max_age_s = 2 * (len(endpoints) * pace.every_s + endpoints[0].table.timeout_s)
        super().__init__(endpoints[0].name, points, pace, max_age_s)
        self._endpoints = endpoints
        for i, point in enumerate(points):
            table = plant.sources[point.spec.source]
            if point.spec.time_field or table.preset:  # Such a reading may be old when it comes.
                self.max_ages_s[i] = max(max_age_s, table.max_age_s)

    def has_answered(self) -> bool:
        return self.polls >= len(self._endpoints)

    def poll(self) -> None:
        endpoint = self._endpoints[self.polls % len(self._endpoints)]
        t = self.t
        try:
            endpoint.fetch(t)
        except json_values.MISSHAPEN:
            raise Silent("the reply is not of the form that this preset has") from None
        for i, point in enumerate(self.points):
            if point.spec.source == endpoint.name:
                self.note(self.place_of(i), self._take(i, endpoint, t))

    def _take(self, i: int, endpoint: Endpoint, t: float) -> str | None:
        """Keep a point's reading, and return its problem if it has one."""
        spec = self.points[i].spec
        try:
            field = endpoint.field(spec, t)
            raw = json_values.number(field.value)
        except json_values.MISSHAPEN:
            self.keep(i, NAN)
            return f"no reading in the field {spec.field}"
        try:
            raw = raw if field.unit is None else self.in_own_unit(i, raw, field.unit)
        except ValueError:
            self.keep(i, NAN)
            return f"the device gives {spec.field} in {field.unit}, which does not suit"
        self.put(i, raw, t - field.age_s)
        return None if field.age_s <= self.max_ages_s[i] else f"it is {field.age_s:.0f} s old"

    def offers(self) -> Iterator[Offer]:
        for endpoint in self._endpoints:
            for path, field in itertools.islice(endpoint.fields(), MAX_OFFERS):
                value = field.value if isinstance(field.value, int | float) else str(field.value)
                setting = f"field = {json.dumps(path, ensure_ascii=False)}"
                yield Offer(endpoint.name, setting, field.name, value, field.unit or "")
