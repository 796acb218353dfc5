"""A paho client with a table's credentials and TLS settings."""

from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from agent.config.connections import Broker
from agent.config.secrets import reveal
from agent.errors import InputError

PORT = 1883
TLS_PORT = 8883


def port(table: Broker) -> int:
    return table.port or (TLS_PORT if table.tls else PORT)


def _path(folder: Path, file: str | None) -> str | None:
    return str(folder / file) if file else None


def build(
    table: Broker, folder: Path, place: str, client_id: str = "", reconnect: bool = True
) -> Client:
    client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=reconnect)
    if table.username:
        password = reveal(table.password, folder, f"{place}.password") if table.password else None
        client.username_pw_set(table.username, password)
    if table.tls:
        try:
            client.tls_set(
                ca_certs=_path(folder, table.ca_file),
                certfile=_path(folder, table.cert_file),
                keyfile=_path(folder, table.key_file),
            )
        except (OSError, ValueError) as error:
            raise InputError(f"{place}: cannot load the certificates: {error}.") from None
    return client
