"""OPC UA, through asyncua. Only the read and browse services are ever used."""

import asyncio
import collections
import contextlib
import json
import logging
import threading
import urllib.parse
from collections.abc import Coroutine, Iterator, Sequence
from pathlib import Path
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies
from cryptography import x509
from cryptography.hazmat.primitives import serialization

from agent.config.connections import OpcUa
from agent.config.plant import Plant
from agent.config.secrets import reveal
from agent.errors import InputError
from agent.sources.source import Offer, Pace, PolledSource, Silent
from iomodel.numeric import NAN

logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)  # It would log every failed poll.

DEFAULT_PORT = 4840
SESSION_MS = 30_000  # A Siemens S7 grants this. A session that we lose then soon frees its place.
KEEP_ALIVE_S = 10.0  # With asyncua's default of one second, the shortest stall ends the connection.
READ_AT_ONCE = 100
MAX_BROWSED = 1000
MAX_UNBROWSED_LISTED = 20
BROWSE_S = 60.0
MAX_CERTIFICATE_BYTES = 1 << 16
_MODES = {"sign": ua.MessageSecurityMode.Sign, "encrypt": ua.MessageSecurityMode.SignAndEncrypt}
_POLICIES = {
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
    "Aes128Sha256RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
    "Aes256Sha256RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
}


def _node(text: str, place: str) -> Any:
    try:
        return ua.NodeId.from_string(text)
    except (ua.UaError, ValueError):
        raise InputError(f'{place}: {text!r} is not a node such as "ns=3;s=Temp".') from None


def _address(url: str, place: str) -> str:
    """The checked address, with its port."""
    with contextlib.suppress(ValueError):
        parts = urllib.parse.urlsplit(url)
        if parts.scheme == "opc.tcp" and parts.hostname and "@" not in parts.netloc:
            if not parts.port:
                parts = parts._replace(netloc=f"{parts.netloc}:{DEFAULT_PORT}")
            return parts.geturl()
    raise InputError(f"{place}.url: give an opc.tcp:// address, without a user name.")


class _Security:
    """Our certificate and key, and the one certificate that the server may show."""

    def __init__(self, table: OpcUa, folder: Path, place: str) -> None:
        self._policy = _POLICIES[table.policy]
        self._mode = _MODES[table.security or "encrypt"]
        self._ours = self._load(table, "cert_file", folder, place)
        self._key = self._load(table, "key_file", folder, place)
        self._theirs = self._load(table, "server_cert_file", folder, place)
        try:
            names = self._ours.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
            self.application_uri = names.get_values_for_type(x509.UniformResourceIdentifier)[0]
        except (x509.ExtensionNotFound, IndexError):
            cause = "this certificate names no URI. docs/devices.md shows how to make one."
            raise InputError(f"{place}.cert_file: {cause}") from None

    @staticmethod
    def _load(table: OpcUa, key: str, folder: Path, place: str) -> Any:
        """PEM or DER, whatever the file is called."""
        if not getattr(table, key):
            cause = "signing and encryption need cert_file, key_file and server_cert_file."
            raise InputError(f"{place}: {cause}")
        try:
            with (folder / getattr(table, key)).open("rb") as file:
                data = file.read(MAX_CERTIFICATE_BYTES)
            is_pem = b"-----BEGIN" in data
            if key == "key_file" and is_pem:
                return serialization.load_pem_private_key(data, password=None)
            if key == "key_file":
                return serialization.load_der_private_key(data, password=None)
            if is_pem:
                return x509.load_pem_x509_certificate(data)
            return x509.load_der_x509_certificate(data)
        except OSError as error:
            raise InputError(f"{place}.{key}: cannot be read: {error.strerror}.") from None
        except (ValueError, TypeError):
            what = "a private key without a password" if key == "key_file" else "a certificate"
            raise InputError(f"{place}.{key}: this is not {what}.") from None

    async def apply(self, client: Any) -> None:
        der = serialization.Encoding.DER
        key = self._key.private_bytes(
            der, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        client.application_uri = self.application_uri
        await client.set_security(
            self._policy,
            self._ours.public_bytes(der),
            key,
            server_certificate=self._theirs.public_bytes(der),
            mode=self._mode,
        )


class OpcUaSource(PolledSource):
    def __init__(self, plant: Plant, name: str) -> None:
        table = plant.sources[name]
        points = plant.points_of(name)
        pace = Pace(table.poll_s, plant.agent.poll_s)
        super().__init__(name, points, pace, max_age_s=2 * (pace.every_s + table.timeout_s))
        folder = plant.path.parent
        place = f"sources.{name}"
        self._table = table
        self._url = _address(reveal(table.url, folder, f"{place}.url"), place)
        self._password = reveal(table.password or "", folder, f"{place}.password")
        has_files = table.cert_file or table.key_file or table.server_cert_file
        is_secure = table.security != "none" if table.security else has_files
        self._security = _Security(table, folder, place) if is_secure else None
        self._nodes = [
            _node(point.spec.node, f"arrays.{point.array}.sensors.{point.sensor}.node")
            for point in points
        ]
        self._client: Any = None
        self._was_accepted = False
        self._offers: list[Offer] = []

    def start(self) -> None:
        if self.browse:
            _node(self.browse, "--node")
        # asyncua keeps the session alive from its event loop, so that must run between polls too.
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        super().start()

    def _run(self, work: Coroutine[Any, Any, Any], seconds: float) -> Any:
        future = asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, seconds), self._loop)
        return future.result()

    def poll(self) -> None:
        timeout_s = self._table.timeout_s
        try:
            if self._client is None:
                self._run(self._connect(), 4 * timeout_s)
            values = self._run(self._read(self._nodes), 2 * timeout_s)
            if self.browse is not None and not self.polls:
                self._run(self._browse(), BROWSE_S)
        except (OSError, ua.UaError, asyncio.CancelledError) as error:
            raise Silent(self._explain(error)) from None
        for i, (point, value) in enumerate(zip(self.points, values)):
            raw, problem = _reading(value, point.spec.index)
            self.put(i, raw)
            self.note(self.place_of(i), problem)

    def _explain(self, error: BaseException) -> str:
        if isinstance(error, ua.UaError):
            problem = f"the server refused us: {error}"
        elif isinstance(error, ConnectionRefusedError):
            return "cannot connect"
        else:
            problem = f"no answer ({type(error).__name__})"
        if self._security and not self._was_accepted:
            problem += "; check that server_cert_file is the server's, and that it trusts cert_file"
        return problem

    async def _connect(self) -> None:
        client = Client(self._url, self._table.timeout_s, watchdog_intervall=KEEP_ALIVE_S)
        client.name = "Sunwitness"
        client.description = "Sunwitness"
        client.session_timeout = SESSION_MS
        self._client = client
        self._was_accepted = False
        if self._table.username:
            client.set_user(self._table.username)
            client.set_password(self._password)
        if self._security:
            await self._security.apply(client)
        await client.connect()
        self._was_accepted = True

    async def _read(self, nodes: Sequence[Any]) -> list[Any]:
        """The nodes' values with their status, which `read_values` would drop."""
        found = []
        for at in range(0, len(nodes), READ_AT_ONCE):
            some = [self._client.get_node(node) for node in nodes[at : at + READ_AT_ONCE]]
            found += await self._client.read_attributes(some)
        return found

    async def _browse(self) -> None:
        """Level by level, leaving out what the standard itself defines."""
        top = _node(self.browse, "--node") if self.browse else ua.NodeId(ua.ObjectIds.ObjectsFolder)
        waiting = collections.deque([(top, "")])
        seen = {top}
        variables = {}  # Gives the path of each node.
        while waiting and len(seen) < MAX_BROWSED:
            node, path = waiting.popleft()
            for child in await self._client.get_node(node).get_children_descriptions():
                if not child.NodeId.NamespaceIndex or child.NodeId in seen:
                    continue
                seen.add(child.NodeId)
                child_path = f"{path}/{child.BrowseName.Name}".lstrip("/")
                waiting.append((child.NodeId, child_path))
                if child.NodeClass == ua.NodeClass.Variable:
                    variables[child.NodeId] = child_path
        values = await self._read(list(variables))
        for (node, path), value in zip(variables.items(), values):
            setting = f"node = {json.dumps(node.to_string())}"
            if isinstance(value.Value and value.Value.Value, list):
                setting += ", index = 0"
            raw, problem = _reading(value, index=0)
            self._offers.append(Offer(self.name, setting, path, raw, remark=problem or ""))
        remark = f"only {MAX_BROWSED} nodes are listed; give --node to look further"
        for node, path in list(waiting)[:MAX_UNBROWSED_LISTED]:
            setting = f"--node {node.to_string()!r}"
            self._offers.append(Offer(self.name, setting, path, value=None, remark=remark))

    def offers(self) -> Iterator[Offer]:
        return iter(self._offers)

    def close(self) -> None:
        if client := self._client:
            self._client = None
            with contextlib.suppress(Exception, asyncio.CancelledError):
                self._run(client.disconnect(), self._table.timeout_s)
            self._loop.call_soon_threadsafe(_abandon, client)
        if self.is_stopping:
            self._loop.call_soon_threadsafe(self._loop.stop)


def _abandon(client: Any) -> None:
    """End whatever a connection that broke has left running."""
    with contextlib.suppress(Exception):
        client.disconnect_socket()
    for task in asyncio.all_tasks():
        task.cancel()


def _reading(value: Any, index: int | None) -> tuple[float, str | None]:
    """The number, or else NaN and the problem. An uncertain value counts as none."""
    if not value.StatusCode.is_good():
        return NAN, f"its status is {value.StatusCode.name}"
    raw = value.Value and value.Value.Value
    if isinstance(raw, list):
        if index is None or index >= len(raw):
            return NAN, f"it is a list of {len(raw)}; give an index from 0"
        raw = raw[index]
    if not isinstance(raw, int | float):
        return NAN, "it is not a number"
    return float(raw), None
