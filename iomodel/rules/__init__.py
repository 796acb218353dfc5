"""The diagnosis rules. To add one, write a `Rule` and list it here; causes go before symptoms."""

from .clock import ClockRule
from .flow import FlowRule
from .frozen import FrozenRule
from .hazards import FrostRule, PressureRule, StagnationRule
from .night import NightRule
from .offtake import OfftakeRule
from .readings import ReadingsRule
from .rows import RowRule
from .swapped import SwappedRule
from .twins import TwinIrradianceRule
from .yields import YieldRule

RULES = (
    ReadingsRule,
    FrozenRule,
    TwinIrradianceRule,
    ClockRule,
    SwappedRule,
    FlowRule,
    OfftakeRule,
    NightRule,
    RowRule,
    StagnationRule,
    FrostRule,
    PressureRule,
    YieldRule,
)
