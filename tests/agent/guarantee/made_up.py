"""Days, terms and sums with round figures, so that the results can be worked out by hand."""

import dataclasses
import datetime as dt

from agent.common.times import add_days
from agent.config.schema import Guarantee
from agent.guarantee.day_figures import Figures
from agent.guarantee.entry import Entry
from agent.guarantee.model_setup import Setup
from tests import support

FIRST = "2025-05-01"


class SteadyClimate:
    """A clear day gives 6 kWh/m2, and a usual one 4."""

    def clear(self, date, setup):
        return 6.0

    def usual(self, date, setup):
        return 4.0


def setup(digest="first", **options):
    array = support.array(**options)
    return Setup(array, array.data_sheet(), array.data_sheet(), digest)


SETUP = setup()


def terms(**stated):
    return Guarantee(**{"start": dt.date.fromisoformat(FIRST), "share": 0.9} | stated)


def figures(**changes):
    """A day on which the model gives 4 kWh/m2 under all conditions, and the plant does too."""
    return Figures(**{"weather": 4.0, "sink": 4.0, "demand": 4.0, "measured": 4.0} | changes)


def entry(of_day, **changes):
    """A day of 100 m2."""
    facts = {"date": FIRST, "array": "a", "area_m2": 100.0, "setup": SETUP, "figures": of_day}
    return Entry(**facts | changes)


def counted(of_day, **changes):
    """A day that counts with its measured heat."""
    return entry(of_day, **{"measured": of_day.measured} | changes)


def days(*of_days, first=FIRST, **changes):
    return [entry(each, date=add_days(first, n), **changes) for n, each in enumerate(of_days)]


def nonzero(fields):
    """The fields of a dataclass that are numbers other than zero."""
    return {
        name: value
        for name, value in dataclasses.asdict(fields).items()
        if isinstance(value, float | int) and abs(value) > 1e-12
    }
