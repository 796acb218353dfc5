"""Device profiles: data files that say where a Modbus device keeps its values."""

import tomllib
from pathlib import Path
from typing import Any

from msgspec import Struct

from agent.common.text import read_text
from agent.config import strict
from agent.config.strict import BadKey, Key
from agent.errors import InputError

BUILT_IN = Path(__file__).parent.parent / "profiles"
MAX_BYTES = 1 << 20


class Profile(Struct):
    name: str
    source: str  # Names the document that the register map comes from.
    unverified: str
    points: dict[str, dict[str, Any]]
    defaults: dict[str, Any] = {}  # These apply to every point.
    settings: dict[str, Any] = {}  # These go into the source's table.
    serial: dict[str, Any] = {}  # So do these, but only on a serial line.


def available(folder: Path) -> dict[str, Path]:
    """A user's own, in `profiles` beside the configuration, go before the built-in ones."""
    paths = [*sorted(BUILT_IN.glob("*.toml")), *sorted((folder / "profiles").glob("*.toml"))]
    return {path.stem: path for path in paths}


def load(name: str, folder: Path, key: Key) -> Profile:
    path = strict.lookup(name, available(folder), key, "profile")
    try:
        return strict.table(tomllib.loads(read_text(path, MAX_BYTES)), Profile, ())
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None
    except BadKey as bad:
        raise InputError(f"{path}: {'.'.join(bad.key) or 'top'}: {bad.cause}") from None
