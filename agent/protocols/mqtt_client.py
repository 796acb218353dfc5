"""A paho client with a table's credentials and TLS settings."""

from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from agent.config.connections import Broker
from agent.config.secrets import reveal
from agent.errors import InputError


def port(table: Broker) -> int:
    return table.port or (8883 if table.tls else 1883)


def build(
    table: Broker, folder: Path, place: str, client_id: str = "", reconnect: bool = True
) -> Client:
    client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=reconnect)
    if table.username:
        password = reveal(table.password, folder, f"{place}.password") if table.password else None
        client.username_pw_set(table.username, password)
    if table.tls:
        ca, cert, key = (
            str(folder / f) if f else None for f in (table.ca_file, table.cert_file, table.key_file)
        )
        try:
            client.tls_set(ca, cert, key)
        except (OSError, ValueError) as error:
            raise InputError(f"{place}: cannot load the certificates: {error}.") from None
    return client
