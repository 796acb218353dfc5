"""Write to InfluxDB 2 or 1.x, or anything that speaks their protocols."""

import contextlib
import datetime as dt
import math
import re
import urllib.parse
from collections.abc import Sequence
from http import HTTPStatus

from agent.common.text import one_line
from agent.config.plant import Plant
from agent.config.secrets import hide
from agent.database.outbox import Message
from agent.outputs.output import VERDICTS, Output, Rejected, TryLater
from agent.protocols import web_client
from iomodel.kinds import SEVERITIES

MAX_REPLY_BYTES = 4000  # This much of a refusal is searched for its reason.
MAX_EXPLANATION = 300  # This many characters of it are passed on to the operator.
# The servers name bad points like this. Any other refusal is about the request, and may be mended.
_BAD_POINTS = re.compile(
    "partial write|unable to parse|field type conflict|(beyond|outside)[a-z ]* retention|line protocol",
    re.IGNORECASE,
)


def line(plant: Plant, message: Message) -> str:
    """Every number is a float, always: one integer would make the database refuse the field."""
    data = message.payload
    tags = {"plant": plant.site.id, "array": data["array"]}
    texts = {}
    numbers = {key: value for key, value in data.items() if isinstance(value, int | float)}
    if message.kind == "day":
        t, _ = plant.calendar.span(data["date"], None)
        numbers["verdict_code"] = VERDICTS.index(data["verdict"])
        texts = {"verdict": data["verdict"], "chain_head": data["chain_head"]}
    elif message.kind == "alarm":
        t = int(dt.datetime.fromisoformat(data["raised_at"]).timestamp())
        numbers["open"] = not data["cleared_at"]
        numbers["severity_code"] = SEVERITIES.index(data["severity"])
        tags |= {"kind": data["kind"], "sensor": data["sensor"]}
        texts = {"message": data["message"]}
    else:
        t = int(dt.datetime.fromisoformat(data["start"]).timestamp())
    head = "".join(f",{k}={_escaped(text, ', =')}" for k, text in sorted(tags.items()) if text)
    fields = [f"{key}={float(value)}" for key, value in numbers.items() if math.isfinite(value)]
    fields += [f"{key}={_quoted(text)}" for key, text in texts.items() if text]
    return f"sunwitness_{message.kind}{head} {','.join(fields)} {t}"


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

    def _aim(self, path: str, login: dict[str, str], **query: str) -> None:
        parameters = urllib.parse.urlencode(query | {"precision": "s"})
        self._url = f"{self.web_address().rstrip('/')}{path}?{parameters}"
        self._headers = {"Content-Type": "text/plain; charset=utf-8"} | login

    def deliver(self, messages: Sequence[Message]) -> None:
        body = "\n".join(line(self.plant, message) for message in messages).encode()
        try:
            reply = self.fetch(self._url, body, self._headers)
        except TryLater:
            # A server that refuses a long request may hang up before it says why.
            # A short request lets it answer.
            if len(messages) > 1:
                with contextlib.suppress(Rejected):
                    self.deliver(messages[:1])
            raise
        if reply.is_success:
            return
        if reply.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE and len(messages) > 1:
            half = len(messages) // 2
            self.deliver(messages[:half])
            self.deliver(messages[half:])
            return
        raise _refusal(reply)


class Influx2Output(_InfluxOutput):
    def prepare(self) -> None:
        login = {"Authorization": f"Token {self.secret('token')}"}
        self._aim("/api/v2/write", login, org=self.table.org, bucket=self.table.bucket)


class Influx1Output(_InfluxOutput):
    def prepare(self) -> None:
        user = self.table.username
        login = web_client.basic_login(user, self.secret("password")) if user else {}
        self._aim("/write", login, db=self.table.database)
