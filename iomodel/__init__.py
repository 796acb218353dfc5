"""The ISFH Input/Output procedure as a streaming library, for CPython and MicroPython.

Describe the plant with `Array`, feed samples to `Monitor`, and read its events (docs/library.md).

Physics: what the plant should deliver
    sun, mounting, irradiance, cell    the light that reaches the collectors
    collector, iam                     the data sheet
    fluids, fluid_tables, exchanger    the fluid and the heat exchanger
    array                              the description of one array
    loop, operated, twin               the two models, and running them beside the array
    regression, design                 the published regressions
    calibration, operated_fit          the fits of the two models

Bookkeeping: from samples to days
    channels, ports, meter, counter    the sensors, and the heat that they show
    sampler, fold, interval            samples to intervals
    days, ledger, daybook, accounts    intervals to days
    baseline, verdict                  the expectations in force on a date, and a day's verdict
    indicators                         the figures of a store's laboratory test
    evaluator, monitor                 the path through all of it
    records, state                     the types of the results, and saved state

Diagnosis: from intervals and days to alarms
    screens, spells                    the readings that cannot be true, and since when
    rules                              one module for each diagnosis
    limits                             the thresholds that a plant may change
    alarms, kinds, findings            the open alarms, their kinds, and their sentences

`numeric`, `least_squares` and `gauss_newton` are tools for all three.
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
    "B0",
    "Ambrosetti",
    "AngleTable",
    "Array",
    "Baseline",
    "Calendar",
    "Collector",
    "Exchanger",
    "Fixed",
    "Fluid",
    "Interval",
    "Limits",
    "Monitor",
    "ReferenceCell",
    "Store",
    "Sun",
    "Tracker",
    "TwoAxis",
    "glycol",
    "water",
]
