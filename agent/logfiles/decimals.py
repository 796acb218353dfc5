"""Tell a table's decimal sign from its numbers. 1,250 and 1.250 alone do not tell it."""

import collections
import math
import re

from agent.logfiles.cells import number, split_unit

NUMBER_CHARACTERS = 60
OTHER_SIGN = {".": ",", ",": "."}
_WITH_FRACTION = re.compile(r"[-+\u2212]?[\d.,' \xa0\u202f]*(?P<sign>[.,])\d+([eE][-+]?\d+)?")
_MAY_BE_THOUSANDS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")


class DoubtfulError(ValueError):
    """A number can be read in two ways. The text says which."""


def is_doubtful(text: str) -> bool:
    """Whether its one point or comma could be a decimal sign or a thousands mark."""
    return bool(_MAY_BE_THOUSANDS.fullmatch(text))


def doubt_about(text: str) -> str:
    """The start of a sentence on a doubtful number."""
    sign = "," if "," in text else "."
    return f"{text} could be {number(text, sign):g} or {number(text, OTHER_SIGN[sign]):g}"


class Evidence:
    """What the cells that it was shown say about their decimal sign."""

    def __init__(self) -> None:
        self.votes: collections.Counter[str] = collections.Counter()
        self.doubtful: dict[str, str] = {}  # the first such number, by the sign in it

    def take(self, cell: str, most: float = math.inf) -> None:
        """`most` is the largest size that the number can have, which may rule out thousands."""
        if "." not in cell and "," not in cell:
            return
        text, _ = split_unit(cell.strip()[:NUMBER_CHARACTERS])
        match = _WITH_FRACTION.fullmatch(text)
        if not match:
            return
        sign = match["sign"]
        if is_doubtful(text) and abs(number(text, OTHER_SIGN[sign])) <= most:
            self.doubtful.setdefault(sign, text)
        elif text.count(sign) == 1:
            self.votes[sign] += 1
        elif is_doubtful(text[: text.index(sign) + len(".000")]):  # as in 1.250.000
            self.votes[OTHER_SIGN[sign]] += 1

    def commonest(self) -> str:
        """The sign of most numbers that can be read only one way, or else the point."""
        return max(self.votes, key=lambda sign: self.votes[sign], default=".")

    def open_number(self) -> str | None:
        """A doubtful number, unless the others all agree on the sign."""
        if len(self.votes) == 1:
            return None
        return next(iter(self.doubtful.values()), None)


def lone_number(text: str, most: float) -> float:
    """A number that has no table around it. ValueError if it is none, or is doubtful."""
    evidence = Evidence()
    evidence.take(text, most)
    if doubtful := evidence.open_number():
        raise DoubtfulError(doubt_about(doubtful))
    return number(text, evidence.commonest())
