"""Which of some sensors have not moved since a fault was seen. Such a one is the likely cause."""

from ..numeric import const
from ..state import Listed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..array import Array

_ROUNDING = const(1e-6)  # A mean of equal readings can be off by this share.


class Resting(Listed):
    """`readings` has, by sensor, each one that is still the same."""

    STATE = ("readings",)

    def __init__(self) -> None:
        self.readings: dict[str, float] = {}

    def begin(self, array: "Array", names: "Sequence[str]", values: "Sequence[float]") -> None:
        self.readings = {name: values[array.index(name)] for name in names}

    def follow(self, array: "Array", values: "Sequence[float]") -> None:
        """A reading that is unknown now may have been discarded for resting, so it has not moved."""
        for name in list(self.readings):
            first = self.readings[name]
            if first != first or abs(values[array.index(name)] - first) > _ROUNDING * (
                1 + abs(first)
            ):
                del self.readings[name]
