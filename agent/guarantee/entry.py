"""One day of one array, and how it counts toward a guarantee."""

import dataclasses
from typing import Literal

from agent.guarantee.day_figures import Figures
from agent.guarantee.model_setup import Setup

NO_DATA = "no data"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Entry:
    """The first five fields are facts, and `accounting.count` fills in the rest. Heat is in kWh/m2.

    left_out       why the day does not count, if it does not
    how            what is known of its heat: it was measured, the loop stood, or a counter gave it
    measured       the heat that was delivered in the time that counts
    unseen         what the contract model would have brought in the time that does not count
    unseen_spread  the standard uncertainty that this time adds
    added          what the contract model brings in time that counts, but has no measured heat
    added_spread   the standard uncertainty of all that is owed by estimate
    """

    date: str
    array: str  # its id
    area_m2: float
    setup: Setup
    figures: Figures | None

    left_out: str | None = None
    how: Literal["measured", "outage", "counter"] = "measured"
    measured: float = 0.0
    unseen: float = 0.0
    unseen_spread: float = 0.0
    added: float = 0.0
    added_spread: float = 0.0

    @property
    def demand(self) -> float:
        """The contract model's yield in the time with measured heat."""
        return self.figures.demand if self.figures else 0.0

    @property
    def owed(self) -> float:
        """The contract model's yield in all the time that counts."""
        return self.demand + self.added

    @property
    def uncounted(self) -> float:
        """The heat that was delivered while nothing was promised. It is no part of `measured`."""
        return self.figures.uncounted if self.figures else 0.0

    @property
    def faults(self) -> tuple[str, ...]:
        return self.figures.faults if self.figures else ()
