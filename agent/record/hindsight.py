"""The spells that an evaluation knows in advance, and how they are saved with its state.

Spells are learnt one at a time, in the order in which the screens see them. So what is known at any
time follows from the intervals up to that time, however they were delivered.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from iomodel.spells import REACH_S, Spell

# An evaluation goes back to the midnight before a spell, so a state keeps spells for this long.
_KEPT_S = REACH_S + 2 * 86400


class ArraySpell(NamedTuple):
    """A spell of one array. `known_at` is how far the record had been evaluated when it was found.

    That is its `until`, unless it showed only when an earlier time was evaluated again.
    """

    array: str
    screen: str
    sensors: tuple[str, ...]
    since: int
    until: int
    known_at: int

    @classmethod
    def of(cls, array: str, spell: Spell) -> "ArraySpell":
        return cls(
            array=array,
            screen=spell.screen,
            sensors=spell.sensors,
            since=spell.since,
            until=spell.until,
            known_at=spell.until,
        )

    @property
    def blank_since(self) -> int:
        """A day that is final stays so, even if one spell brings an older one to light."""
        return max(self.since, self.known_at - REACH_S)

    def as_hindsight(self) -> Spell:
        return Spell(self.screen, self.sensors, self.blank_since, self.until)

    def covers(self, other: "ArraySpell") -> bool:
        return self.array == other.array and self.as_found().covers(other.as_found())

    def as_found(self) -> Spell:
        return Spell(self.screen, self.sensors, self.since, self.until)


class Saved(NamedTuple):
    """The spells of a saved state."""

    proven: list[ArraySpell]
    unproven: list[ArraySpell]  # They were found in later intervals, which may have changed since.


def first_new(known: Sequence[ArraySpell], found: Iterable[ArraySpell]) -> list[ArraySpell]:
    """Those that were seen first. What was seen later rests on readings that these take away."""
    new = [spell for spell in found if not any(each.covers(spell) for each in known)]
    if not new:
        return []
    seen_at = min(spell.until for spell in new)
    known_at = max([seen_at, *(each.known_at for each in known)])
    return [spell._replace(known_at=known_at) for spell in new if spell.until == seen_at]


def joined(known: Sequence[ArraySpell], more: Iterable[ArraySpell]) -> list[ArraySpell]:
    return sorted({*known, *more})


def with_spells(state: dict[str, Any], known: Iterable[ArraySpell]) -> dict[str, Any]:
    """The state, with the recent spells that it rests on."""
    t = state["upto"]
    spells = [each for each in known if each.blank_since <= t < each.known_at + _KEPT_S]
    return state | {"spells": spells} if spells else state


def as_final(state: dict[str, Any], known: Iterable[ArraySpell], until: int) -> dict[str, Any]:
    """The state, for a caller who vouches that the intervals up to `until` stay as they are."""
    spells = [each for each in known if state["upto"] < each.known_at <= until]
    return state | {"spells": joined(saved_in(state).proven, spells), "proven_until": until}


def saved_in(state: dict[str, Any]) -> Saved:
    proven_until = state.get("proven_until", state["upto"])
    saved = Saved(proven=[], unproven=[])
    for fields in state.get("spells", ()):
        spell = ArraySpell(*fields)
        spell = spell._replace(sensors=tuple(spell.sensors))  # JSON has made a list of it.
        if spell.known_at <= proven_until:
            saved.proven.append(spell)
        else:
            saved.unproven.append(spell)
    return saved
