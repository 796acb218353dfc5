"""The ISFH Input/Output procedure as a streaming library, for CPython and MicroPython.

Describe the plant with `Array`, feed samples to `Monitor`, and read its events (docs/library.md).
"""

from .array import Array, Exchanger, Store
from .baseline import Baseline
from .cell import ReferenceCell
from .collector import Collector
from .days import Calendar
from .fluids import Fluid, glycol, water
from .iam import B0, Ambrosetti, AngleTable, TwoAxis
from .interval import Interval
from .limits import Limits
from .monitor import Monitor
from .mounting import Fixed, Tracker
from .sun import Sun

__all__ = [
    "B0", "Ambrosetti", "AngleTable", "Array", "Baseline", "Calendar", "Collector", "Exchanger",
    "Fixed", "Fluid", "Interval", "Limits", "Monitor", "ReferenceCell", "Store", "Sun", "Tracker",
    "TwoAxis", "glycol", "water",
]  # fmt: skip
