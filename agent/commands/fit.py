import contextlib
import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypedDict

import click

from agent.commands.options import (
    LOGS,
    array_option,
    json_option,
    period_options,
    plant_options,
    stored,
)
from agent.commands.printing import Column, print_json, print_table, print_wrapped
from agent.config.plant import Plant, load
from agent.config.rates import Sample
from agent.errors import InputError, suggest
from agent.fitting import identify, steady_running
from agent.fitting.commission import HARMLESS
from agent.fitting.steady_running import Measured
from agent.logfiles.samples import Reading
from agent.record.record import Record
from agent.views import downstream
from iomodel import Array, Interval
from iomodel.sampler import Sampler

# A single collector answers a cloud within a minute or two, which longer means would blur.
SMALL_ARRAY_INTERVAL_S = 60
_METHODS = {
    "mlr": "multilinear regression",
    "dpi": "dynamic identification, {nodes} node(s), {starts_agreeing} of 10 starts agree",
    "mfc": "exact plug flow, {starts_agreeing} of 10 starts agree",
}
_PARAMETER_COLUMNS = [
    Column("", "name"),
    Column("Fitted", "value", ".5g"),
    Column("+/-", "standard_error", ".2g"),
    Column("t", "t_ratio", ".1f"),
    Column("Data sheet", "data_sheet", ".5g"),
]
_AGEING_COLUMNS = [
    Column("Array", "array"),
    Column("Month", "month"),
    Column("Hours", "hours", ".0f"),
    Column("pi_star", "pi_star", "+.4f"),
    Column("+/-", "standard_error", ".4f"),
]


class _MonthlyIndex(TypedDict):
    """The index is None for a month whose data give no fit."""

    array: str
    month: str
    hours: float
    pi_star: float | None
    standard_error: float | None


@click.command()
@functools.partial(plant_options, planned=True)
@click.argument("files", nargs=-1, type=LOGS)
@period_options()
@click.option(
    "--method",
    type=click.Choice(["mlr", "dpi", "mfc", "both"]),
    default="both",
    show_default=True,
    help="Multilinear regression, dynamic identification, exact plug flow, or the first two.",
)
@click.option(
    "--nodes", type=click.IntRange(1, 8), default=1, help="For dpi; 3 or 4 for long rows."
)
@click.option("--free", metavar="NAME,...", help="Fit exactly these. Default: all that resolve.")
@click.option(
    "--module-area", type=click.FloatRange(0.1, 1e6), default=1.0, help="m2, for the power table."
)
@click.option(
    "--average",
    type=click.IntRange(1, 60),
    metavar="MINUTES",
    help="For mlr. Default: 30, or 5 up to 20 m2.",
)
@click.option("--monthly", is_flag=True, help="List the ageing index pi_star month by month.")
@click.option("--night-loss", is_flag=True, help="Hold a1 at what stored night circulation shows.")
@click.option("--store", is_flag=True, help="Fit the store, from the sensors at its ports.")
@click.option("--system", is_flag=True, help="Fit the P-model, from load and auxiliary heat alone.")
@click.option("--supply-c", type=click.FloatRange(1, 250), help="Of the load, for --system.")
@click.option("--return-c", type=click.FloatRange(0, 250), help="Of the load, for --system.")
@array_option
@json_option
def fit(
    plant: Plant,
    state: Path,
    files: tuple[Path, ...],
    first: str | None,
    last: str | None,
    method: str,
    nodes: int,
    free: str | None,
    module_area: float,
    monthly: bool,
    average: int | None,
    night_loss: bool,
    store: bool,
    system: bool,
    supply_c: float | None,
    return_c: float | None,
    array: str | None,
    as_json: bool,
) -> None:
    """Identify ISO 9806 parameters from stored data, or from FILES, which are not stored.

    With --store or --system, identify the store or the whole system instead.
    """
    for_collectors = bool(monthly or night_loss or free or average or nodes > 1 or method != "both")
    if [store, system, for_collectors].count(True) > 1:
        raise InputError("--store and --system go with no other way to fit.")
    for value in (supply_c, return_c):
        if value is not None and (not system or math.isnan(value)):
            raise InputError("--supply-c and --return-c take a temperature, and go with --system.")
    if store or system:
        from agent.commands.system import Selection, fit_store, fit_system

        selection = Selection(plant, state, files, array=array, first=first, last=last)
        if store:
            fit_store(selection, as_json)
        else:
            fit_system(selection, as_json, supply_c=supply_c, return_c=return_c)
        return
    plant = load(plant.path)  # Only a fit of the collectors needs the loop's sensors.
    names = _free_parameters(free)
    methods = ["mlr", "dpi"] if method == "both" else [method]
    average_s = 60 * average if average else None
    results: list[Mapping[str, Any]] = []
    with stored(plant, state, needed=not files) as record:
        for each in plant.select(array):
            measured: Iterable[Measured]
            if files:
                measured = _from_files(plant, each, files, first, last)
            else:
                measured = _healthy(record, each.name, first, last)
            if monthly:
                results += _ageing(plant, each, measured)
                continue
            loop = downstream.loop_loss(each, record.days(each.name))
            night_a1 = loop["a1"] if loop else None
            fixed = _held_at_night_loss(each, night_a1, names) if night_loss else {}
            data = steady_running.gather(measured)
            for way in methods:
                result = identify.identify(
                    each,
                    data,
                    way,
                    nodes=nodes,
                    free=names,
                    module_m2=module_area,
                    average_s=average_s,
                    fixed=fixed,
                )
                if night_a1 and not night_loss:
                    result["notes"].append(
                        f"Night circulation gives a1 = {night_a1:.2f}; --night-loss holds it there."
                    )
                results.append(result)
    if as_json:
        print_json(results)
    elif monthly:
        print_table(_AGEING_COLUMNS, results)
        click.echo(
            "0.01 is about 2 % of the yield. Compare a month with the same month of other years."
        )
    else:
        for fitted in results:
            _show(fitted, module_area)


def _free_parameters(free: str | None) -> list[str] | None:
    if not free:
        return None
    names = list(dict.fromkeys(free.replace(" ", "").split(",")))
    for name in names:
        if name not in identify.PARAMETERS:
            raise InputError(f"--free: {name!r} is unknown. {suggest(name, identify.PARAMETERS)}")
    return names


def _held_at_night_loss(array: Array, a1: float | None, free: list[str] | None) -> dict[str, float]:
    if a1 is None or {"a1", "pi_star"} & set(free or ()):
        raise InputError(
            f"--night-loss needs three even nights of circulation on {array.name} "
            "(see `sunwitness heat`), and neither a1 nor pi_star in --free."
        )
    return {"a1": a1}


def _from_files(
    plant: Plant, array: Array, files: tuple[Path, ...], first: str | None, last: str | None
) -> list[Measured]:
    """The intervals of that period in which the pump ran."""
    interval_s = plant.agent.interval_s
    if array.area_m2 <= steady_running.SMALL_M2:
        interval_s = min(interval_s, SMALL_ARRAY_INTERVAL_S)
    place = plant.arrays.index(array)

    def fold(samples: Iterator[Sample]) -> list[Interval]:
        sampler = Sampler([array], interval_s)
        running = []
        for t, values in samples:
            for (interval,) in sampler.add(t, [plant.rows(values)[place]]):
                if interval.run > 0:
                    running.append(interval)
        return running

    reading = Reading(plant, files)
    intervals = reading.consume(fold)
    for note in (*reading.notes, *reading.flaws.lines()):
        click.echo(note, err=True)
    start, end = plant.calendar.span(first, last)
    sun = plant.sun()
    return [(array, sun, interval) for interval in intervals if start <= interval.start < end]


def _healthy(record: Record, name: str, first: str | None, last: str | None) -> Iterator[Measured]:
    faulty = {
        day["date"] for day in record.days(name, first, last) if set(day["faults"]) - HARMLESS
    }
    for day in record.intervals(name, first, last):
        if day.date not in faulty:
            sun = record.sun_on(day.date)
            for interval in day.intervals:
                yield day.described.array, sun, interval


def _ageing(plant: Plant, array: Array, measured: Iterable[Measured]) -> Iterator[_MonthlyIndex]:
    def month_of(each: Measured) -> str:
        _, _, interval = each
        return plant.calendar.iso(interval.start)[:7]

    for month, own in itertools.groupby(measured, month_of):
        data = steady_running.gather(own)
        hours = float(data.seconds @ data.counts / 3600)
        row = _MonthlyIndex(
            array=array.name, month=month, hours=hours, pi_star=None, standard_error=None
        )
        with contextlib.suppress(InputError):
            found = identify.identify(array, data, "mlr", free=["pi_star"])["parameters"]["pi_star"]
            row["pi_star"] = found["value"]
            row["standard_error"] = found["standard_error"]
        yield row


def _show(result: Mapping[str, Any], area_m2: float) -> None:
    how = _METHODS[result["method"]].format(**result)
    click.echo(f"{result['array']}: {how}")
    click.echo(f"{result['hours']:.0f} hours of operation, RMSE {result['rmse_w_m2']:.1f} W/m2\n")
    _print_parameters(result)
    for note in result["notes"]:
        print_wrapped(note)
    click.echo(f"\nPower of {area_m2:g} m2 in W, fitted (data sheet), by kelvin above ambient")
    _print_powers(result)
    click.echo()
    print_wrapped(result["conclusion"])
    click.echo()


def _print_parameters(result: Mapping[str, Any]) -> None:
    """Each free parameter also has its correlation with the others."""
    free = result["free"]
    rows = {name: {"name": name, **figures} for name, figures in result["parameters"].items()}
    for name, correlations in zip(free, result["correlations"]):
        rows[name].update(zip(free, correlations))
    correlation_columns = [Column(f"r({name})", name, "+.2f") for name in free]
    print_table(_PARAMETER_COLUMNS + correlation_columns, rows.values())


def _print_powers(result: Mapping[str, Any]) -> None:
    headings = [f"{kelvin} K" for kelvin in identify.EXCESS_K]
    rows = []
    for sky, powers in result["power_w"].items():
        row = {"sky": sky}
        for heading, fitted, sheet in zip(headings, powers, result["data_sheet_power_w"][sky]):
            row[heading] = f"{fitted:.0f} ({sheet:.0f})"
        rows.append(row)
    print_table([Column("Sky", "sky"), *(Column(each, each, "s") for each in headings)], rows)
