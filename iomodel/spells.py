"""A fault of a sensor is seen some time after it began. The time in between is a spell.

A caller that has stored the intervals evaluates that time again, with the spell as hindsight. Its
readings are then unknown from the start, exactly as if they had been blank.
"""

from .days import DAY_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# No spell reaches further back than this, so a day is final once it is this old.
REACH_S = 4 * DAY_S


class Spell:
    """The readings of these sensors were false from `since` to `until`, when `screen` saw it."""

    def __init__(self, screen: str, sensors: "Sequence[str]", since: int, until: int) -> None:
        self.screen = screen
        self.sensors = tuple(sensors)
        self.since = max(since, until - REACH_S)
        self.until = until

    def covers(self, other: "Spell") -> bool:
        is_alike = self.screen == other.screen and self.sensors == other.sensors
        return is_alike and self.since <= other.since and other.until <= self.until


class Spells:
    """Those of one array. They are no part of the saved state.

    hindsight  the spells that are known in advance; None, if the caller cannot go back
    found      the new ones, for such a caller to take out
    """

    def __init__(self) -> None:
        self.hindsight: list[Spell] | None = None
        self.found: list[Spell] = []

    def hand_over(self, spell: Spell) -> bool:
        """False if nobody will evaluate its time again."""
        if self.hindsight is None:
            return False
        if not any(known.covers(spell) for known in self.hindsight):
            self.found.append(spell)
        return True
