"""A table that stays in a file, to save heap. The build puts these in the place of some dicts."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FOLDER = __file__[: __file__.rfind("/") + 1]  # The build writes the files beside this module.


class FlashTable:
    """The file has a key and its value in each row, as JSON. All rows are of the same length."""

    def __init__(self, file_name: str, keys: "tuple[str, ...]", row_bytes: int) -> None:
        self._path = _FOLDER + file_name
        self._keys = keys
        self._row_bytes = row_bytes
        self.get(keys[-1])  # A missing file must show at power-up, and not at the first alarm.

    def __contains__(self, key: str) -> bool:
        return key in self._keys

    def __getitem__(self, key: str) -> "Any":
        if key not in self._keys:
            raise KeyError(key)
        with open(self._path, "rb") as file:
            file.seek(self._keys.index(key) * self._row_bytes)
            found_key, value = json.loads(file.read(self._row_bytes))
        if found_key != key:
            raise ValueError(self._path + " is from another build")
        return value

    def get(self, key: str, default: "Any" = None) -> "Any":
        return self[key] if key in self._keys else default
