"""Write to InfluxDB 2 or 1.x, or anything that speaks their protocols.

A point that is written again keeps the fields that the new one lacks. So the point of a revised
interval or day is deleted first.
"""

import contextlib
import datetime as dt
import json
import logging
import math
import re
import urllib.parse
from collections.abc import Iterator, Sequence
from http import HTTPStatus
from typing import NamedTuple

from agent.common.text import one_line
from agent.config.plant import Plant
from agent.config.secrets import hide
from agent.database.outbox import Message
from agent.outputs.output import VERDICTS, Output, Rejected, TryLater
from agent.protocols import web_client
from iomodel.kinds import SEVERITIES

log = logging.getLogger("sunwitness")

LONGEST_DAY_S = 25 * 3600  # This is the day on which summer time ends.
MAX_REPLY_BYTES = 4000  # This much of a refusal is searched for its reason.
MAX_EXPLANATION = 300  # This many characters of it are passed on to the operator.
# The servers name bad points like this. Any other refusal is about the request, and may be mended.
_BAD_POINTS = re.compile(
    "partial write|unable to parse|field type conflict|(beyond|outside)[a-z ]* retention|line protocol",
    re.IGNORECASE,
)
# With these replies a server, or a proxy before it, says that it may do better later.
_BUSY = (
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)


class _Point(NamedTuple):
    kind: str
    array: str
    t: int


class _Run(NamedTuple):
    """One array's intervals or days from `first` to `last`, with none left out."""

    kind: str
    array: str
    first: int
    last: int


def _point(plant: Plant, message: Message) -> _Point:
    data = message.payload
    if message.kind == "day":
        t, _ = plant.calendar.span(data["date"], None)
    else:
        iso = data["raised_at"] if message.kind == "alarm" else data["start"]
        t = int(dt.datetime.fromisoformat(iso).timestamp())
    return _Point(message.kind, data["array"], t)


def _revisions(plant: Plant, messages: Sequence[Message]) -> dict[_Point, int]:
    """The points that are revised, each with the number of its last revision."""
    return {_point(plant, each): each.id for each in messages if each.payload.get("revised")}


def _runs(plant: Plant, points: Sequence[_Point]) -> Iterator[_Run]:
    """The points are in order. A run takes one request to delete."""
    run = None
    for kind, array, t in points:
        step_s = LONGEST_DAY_S if kind == "day" else plant.agent.interval_s
        if run and (run.kind, run.array) == (kind, array) and t - run.last <= step_s:
            run = run._replace(last=t)
            continue
        if run:
            yield run
        run = _Run(kind, array, first=t, last=t)
    if run:
        yield run


def line(plant: Plant, message: Message) -> str:
    """Every number is a float, always: one integer would make the database refuse the field."""
    data = message.payload
    tags = {"plant": plant.site.id, "array": data["array"]}
    texts = {}
    numbers = {key: value for key, value in data.items() if isinstance(value, int | float)}
    if message.kind == "day":
        numbers["verdict_code"] = VERDICTS.index(data["verdict"])
        texts = {"verdict": data["verdict"], "chain_head": data["chain_head"]}
    elif message.kind == "alarm":
        numbers["open"] = data["state"] != "cleared"
        if data.get("withdrawn"):  # These overwrite what the alarm was said to have cost.
            numbers["lost_kwh"] = 0
            if plant.site.heat_price is not None:
                numbers["lost_money"] = 0
        numbers["severity_code"] = SEVERITIES.index(data["severity"])
        tags |= {"kind": data["kind"], "sensor": data["sensor"]}
        texts = {"message": data["message"]}
    head = "".join(f",{k}={_escaped(text, ', =')}" for k, text in sorted(tags.items()) if text)
    fields = [f"{key}={float(value)}" for key, value in numbers.items() if math.isfinite(value)]
    fields += [f"{key}={_quoted(text)}" for key, text in texts.items() if text]
    return f"sunwitness_{message.kind}{head} {','.join(fields)} {_point(plant, message).t}"


def _escaped(text: str, signs: str) -> str:
    return re.sub(f"[{signs}]", r"\\\g<0>", one_line(text))


def _quoted(text: str) -> str:
    return '"' + _escaped(text, r'"\\') + '"'


def _refusal(reply: web_client.Reply) -> Rejected | TryLater:
    """Only a refusal that names bad points is final."""
    page = reply.body[:MAX_REPLY_BYTES].decode(errors="replace")
    said = one_line(re.sub("<[^<>]*>", " ", page))
    problem = reply.problem()
    if reply.status == HTTPStatus.NOT_FOUND:
        problem += "; check the database, bucket and type"
    if said and reply.status >= HTTPStatus.BAD_REQUEST:
        problem += f"; it says: {hide(said)[:MAX_EXPLANATION].rstrip('.')}"
    about_content = reply.status in (HTTPStatus.BAD_REQUEST, HTTPStatus.UNPROCESSABLE_ENTITY)
    if about_content and _BAD_POINTS.search(said):
        return Rejected(problem)
    return TryLater(problem)


class _InfluxOutput(Output):
    BATCH = 1000
    _has_warned = False

    def _aim(self, path: str, login: dict[str, str], **query: str) -> None:
        self._server = self.web_address().rstrip("/")
        self._login = login
        self._url = self._address(path, **query, precision="s")
        self._headers = {"Content-Type": "text/plain; charset=utf-8"} | login

    def _address(self, path: str, **query: str) -> str:
        return f"{self._server}{path}?{urllib.parse.urlencode(query)}"

    def deliver(self, messages: Sequence[Message]) -> None:
        revisions = _revisions(self.plant, messages)
        if revisions:
            messages = [
                each for each in messages if each.id >= revisions.get(_point(self.plant, each), 0)
            ]
        for run in _runs(self.plant, sorted(revisions)):
            if not self._delete(run):
                break
        self._write(messages)

    def _delete(self, run: _Run) -> bool:
        """False if the server cannot or may not delete. That must not hold up the writing."""
        reply = self._ask_to_delete(run)
        if reply.status in _BUSY:
            raise TryLater(reply.problem())
        # Version 1 reports the failure of a statement in the body of a successful reply.
        if reply.is_success and b'"error"' not in reply.body:
            return True
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                "Output %s: the server does not delete points (HTTP %d). Where a day or an interval "
                "has become unknown, its old figures stay there.",
                self.name,
                reply.status,
            )
        return False

    def _ask_to_delete(self, run: _Run) -> web_client.Reply:
        raise NotImplementedError

    def _write(self, messages: Sequence[Message]) -> None:
        body = "\n".join(line(self.plant, message) for message in messages).encode()
        try:
            reply = self.fetch(self._url, body, self._headers)
        except TryLater:
            # A server that refuses a long request may hang up before it says why.
            # A short request lets it answer.
            if len(messages) > 1:
                with contextlib.suppress(Rejected):
                    self._write(messages[:1])
            raise
        if reply.is_success:
            return
        if reply.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE and len(messages) > 1:
            half = len(messages) // 2
            self._write(messages[:half])
            self._write(messages[half:])
            return
        raise _refusal(reply)


class Influx2Output(_InfluxOutput):
    def prepare(self) -> None:
        login = {"Authorization": f"Token {self.secret('token')}"}
        self._aim("/api/v2/write", login, org=self.table.org, bucket=self.table.bucket)

    def _ask_to_delete(self, run: _Run) -> web_client.Reply:
        tags = {
            "_measurement": f"sunwitness_{run.kind}",
            "plant": self.plant.site.id,
            "array": run.array,
        }
        request = {
            "start": dt.datetime.fromtimestamp(run.first, dt.UTC).isoformat(),
            # The range ends within the last point's second, so it holds that point in any case.
            "stop": dt.datetime.fromtimestamp(run.last + 0.5, dt.UTC).isoformat(),
            "predicate": " AND ".join(f'{tag}="{text}"' for tag, text in tags.items()),
        }
        address = self._address("/api/v2/delete", org=self.table.org, bucket=self.table.bucket)
        headers = {"Content-Type": "application/json"} | self._login
        return self.fetch(address, json.dumps(request).encode(), headers)


class Influx1Output(_InfluxOutput):
    def prepare(self) -> None:
        user = self.table.username
        login = web_client.basic_login(user, self.secret("password")) if user else {}
        self._aim("/write", login, db=self.table.database)

    def _ask_to_delete(self, run: _Run) -> web_client.Reply:
        # The names of plants and arrays cannot hold a quotation mark.
        statement = (
            f"DELETE FROM sunwitness_{run.kind} "
            f"WHERE \"plant\" = '{self.plant.site.id}' AND \"array\" = '{run.array}' "
            f"AND time >= {run.first}s AND time <= {run.last}s"
        )
        address = self._address("/query", db=self.table.database, q=statement)
        return self.fetch(address, b"", self._login)
