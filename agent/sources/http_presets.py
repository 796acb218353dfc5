"""The web interfaces of Technische Alternative's CMI, and of RESOL's loggers."""

import urllib.parse
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from agent.config.plant import Plant
from agent.sources.http import Endpoint, Field, HttpSource
from agent.sources.source import Silent

_CMI_GROUPS = {
    "Inputs": "I",
    "Outputs": "O",
    "DL-Bus": "D",
    "Logging Analog": "La",
    "Logging Digital": "Ld",
}
_CMI_UNITS = {
    1: "degC", 2: "W/m2", 3: "l/h", 8: "%", 10: "kW", 11: "kWh", 12: "MWh", 19: "l", 20: "km/h",
    22: "l/min", 23: "bar", 28: "m3", 36: "m/s", 37: "m3/min", 38: "m3/h", 43: "bool",
}  # fmt: skip
_CMI_STATUS = {
    1: "that node is not on its bus",
    2: "the request failed",
    4: "it was asked less than a minute ago, perhaps by the daemon or another program",
    5: "that device does not support this request",
    7: "its bus is busy",
}


class _Logger(Endpoint):
    """It names its fields, and states their units."""

    def __init__(self, plant: Plant, name: str) -> None:
        super().__init__(plant, name)
        self._wanted = [point.spec.field for point in plant.points_of(name)]
        self._fields: dict[str, Field] = {}

    def field(self, spec: Any, t: float) -> Field:
        return self._fields[spec.field]

    def fields(self) -> Iterator[tuple[str, Field]]:
        return iter(self._fields.items())


class Cmi(_Logger):
    POLL_S = 75.0  # It allows one request a minute, by a clock of its own.

    def fetch(self, t: float) -> None:
        # A controller refuses the whole request if it lacks one of the groups.
        groups = {"Inputs", "Outputs", *(field.rpartition(".")[0] for field in self._wanted)}
        codes = ",".join(code for group, code in _CMI_GROUPS.items() if group in groups)
        url = self.at("/INCLUDE/api.cgi", jsonnode=str(self.table.node), jsonparam=codes)
        document = self.document(url, self.login())
        if status := document["Status code"]:
            reason = _CMI_STATUS.get(status, f"its status is {status}")
            raise Silent(f"the CMI says that {reason}")
        fields = {}
        for group, items in document["Data"].items():
            for item in items:
                code = int(item["Value"]["Unit"])
                unit = _CMI_UNITS.get(code, f"its unit number {code}")
                fields[f"{group}.{item['Number']}"] = Field(item["Value"]["Value"], unit)
        self._fields = fields


class _Sent(NamedTuple):
    """When a packet was sent, by the logger's clock and by ours."""

    stamp: float
    t: float


class ResolDl(_Logger):
    """DL2 and DL3."""

    POLL_S = 30.0

    def __init__(self, plant: Plant, name: str) -> None:
        super().__init__(plant, name)
        self._sent: dict[str, _Sent] = {}

    def fetch(self, t: float) -> None:
        user = self.table.username
        login = {"sessionAuthUsername": user, "sessionAuthPassword": self.password} if user else {}
        self._take(self.document(self.at("/dlx/download/live", **login), {}), t)

    def _take(self, document: Any, t: float) -> None:
        """A logger repeats a silent controller's last packet. Its clock may be wrong."""
        newest = document["headersets"][-1]
        fields = {}
        all_sent = {}
        for packet in newest["packets"]:
            header = document["headers"][packet["header_index"]]
            stamp = float(packet["timestamp"])
            age_s = max(0.0, float(newest["timestamp"]) - stamp)
            sent = self._sent.get(header["id"])
            if not sent or sent.stamp != stamp:
                sent = _Sent(stamp, t - age_s)
            all_sent[header["id"]] = sent
            for each in packet["field_values"]:
                about = header["fields"][each["field_index"]]
                fields[f"{header['id']}_{about['id']}"] = Field(
                    value=each["raw_value"],
                    unit=about["unit"].strip() or None,
                    name=str(about["name"]),
                    age_s=abs(t - sent.t),
                )
        self._fields = fields
        self._sent = all_sent


class ResolKm(ResolDl):
    """KM2 and DL2 Plus."""

    _session: Any = None

    def _call(self, method: str, **parameters: Any) -> Any:
        request = [{"id": "1", "jsonrpc": "2.0", "method": method, "params": parameters}]
        headers = {"Content-Type": "application/json"}
        (reply,) = self.document(self.at("/cgi-bin/resol-webservice"), headers, request)
        if "error" in reply:
            raise Silent(f"the logger refused {method}: {reply['error']['message']}")
        return reply["result"]

    def fetch(self, t: float) -> None:
        if self._session:
            try:
                return self._take(self._call("dataGetCurrentData", authId=self._session), t)
            except Silent:  # The session may have expired.
                self._session = None
        login = self._call("login", username=self.table.username or "", password=self.password)
        self._session = login["authId"]
        return self._take(self._call("dataGetCurrentData", authId=self._session), t)


_PRESETS = {None: Endpoint, "cmi": Cmi, "resol-dl": ResolDl, "resol-km": ResolKm}


def build(plant: Plant, names: Sequence[str]) -> Iterator[HttpSource]:
    """The nodes behind one CMI share its rate limit, and so one source."""
    groups: dict[str, list[Endpoint]] = {}
    for name in names:
        endpoint = _PRESETS[plant.sources[name].preset](plant, name)
        device = urllib.parse.urlsplit(endpoint.url).netloc.lower()
        group = device if isinstance(endpoint, Cmi) else f"[{name}]"
        groups.setdefault(group, []).append(endpoint)
    return (HttpSource(endpoints, plant) for endpoints in groups.values())
