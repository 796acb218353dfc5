"""Write to InfluxDB 2 or 1.x, or anything that speaks their protocols."""

import base64
import datetime as dt
import sys
import urllib.parse
from collections.abc import Sequence
from typing import Any, cast

from urllib3.exceptions import HTTPError

from agent.config.plant import Plant
from agent.database.outbox import Message
from agent.outputs.control_room import VERDICTS
from agent.outputs.output import TIMEOUT_S, Output, Rejected, TryLater, http_status
from iomodel.kinds import SEVERITIES

# The client imports numpy if it can, only to recognise its types. That costs the daemon 13 MiB.
_hide_numpy = "numpy" not in sys.modules
if _hide_numpy:
    sys.modules["numpy"] = cast(Any, None)
try:
    from influxdb_client.client.influxdb_client import InfluxDBClient
    from influxdb_client.client.write.point import Point
    from influxdb_client.client.write_api import SYNCHRONOUS
    from influxdb_client.rest import ApiException
finally:
    if _hide_numpy:
        del sys.modules["numpy"]


def line(plant: Plant, message: Message) -> str:
    """Every number is a float, always: one integer would make the database refuse the field."""
    data = message.payload
    point = (
        Point(f"sunwitness_{message.kind}").tag("plant", plant.site.id).tag("array", data["array"])
    )
    fields = {key: value for key, value in data.items() if isinstance(value, int | float)}
    if message.kind == "day":
        t = plant.calendar.span(data["date"], None)[0]
        fields["verdict_code"] = VERDICTS.index(data["verdict"])
        point.field("verdict", data["verdict"]).field("chain_head", data["chain_head"])
    elif message.kind == "alarm":
        t = int(dt.datetime.fromisoformat(data["raised_at"]).timestamp())
        fields |= {
            "open": not data["cleared_at"],
            "severity_code": SEVERITIES.index(data["severity"]),
        }
        point.tag("kind", data["kind"]).tag("sensor", data["sensor"]).field(
            "message", data["message"]
        )
    else:
        t = int(dt.datetime.fromisoformat(data["start"]).timestamp())
    for key, value in fields.items():
        point.field(key, float(value))
    return str(point.time(t, "s").to_line_protocol())


def _check(status: int) -> None:
    if status in (400, 413, 422):
        raise Rejected(f"HTTP {status}")
    if not 200 <= status < 300:
        hint = {
            401: "the credentials",
            403: "the credentials",
            404: "the database, bucket and type",
        }
        raise TryLater(f"HTTP {status}" + (f"; check {hint[status]}" if status in hint else ""))


class Influx2Output(Output):
    BATCH = 1000

    def prepare(self) -> None:
        self._client = InfluxDBClient(
            self.web_address(), self.secret("token"), org=self.table.org, timeout=TIMEOUT_S * 1000,
            ssl_ca_cert=self.ca_file(),
        )  # fmt: skip
        self._writer = self._client.write_api(SYNCHRONOUS)  # its batching would lose data at exit

    def deliver(self, messages: Sequence[Message]) -> None:
        lines = [line(self.plant, message) for message in messages]
        try:
            self._writer.write(self.table.bucket, record=lines, write_precision=cast(Any, "s"))
        except ApiException as error:
            _check(error.status or 0)
        except (HTTPError, OSError) as error:
            raise TryLater(f"no answer ({type(error).__name__})") from None

    def close(self) -> None:
        self._client.close()


class Influx1Output(Output):
    BATCH = 1000

    def prepare(self) -> None:
        query = urllib.parse.urlencode({"db": self.table.database, "precision": "s"})
        self._url = f"{self.web_address().rstrip('/')}/write?{query}"
        self._headers = {"Content-Type": "text/plain; charset=utf-8"}
        if self.table.username:
            pair = f"{self.table.username}:{self.secret('password')}".encode()
            self._headers["Authorization"] = "Basic " + base64.b64encode(pair).decode()

    def deliver(self, messages: Sequence[Message]) -> None:
        body = "\n".join(line(self.plant, message) for message in messages).encode()
        _check(http_status(self._url, body, self._headers, self.ca_file()))
