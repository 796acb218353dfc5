"""Where the page needs a password."""

import ipaddress

from agent.config.connections import Web
from agent.config.plant import Plant
from agent.config.secrets import reveal
from agent.errors import InputError

MIN_PASSWORD = 8


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def password_of(plant: Plant, table: Web) -> str | None:
    """Refuses settings under which the page must not be served."""
    password = reveal(table.password, plant.path.parent, "web.password") if table.password else None
    if password is None and not is_loopback(table.host):
        raise InputError(f"web.host: serving on {table.host} needs web.password.")
    if password is not None and len(password) < MIN_PASSWORD:
        raise InputError(f"web.password: use at least {MIN_PASSWORD} characters.")
    return password
