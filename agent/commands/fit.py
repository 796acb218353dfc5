import functools
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from agent.commands.options import (
    LOGS,
    array_option,
    json_option,
    period_options,
    plant_options,
    stored,
)
from agent.commands.printing import print_json, print_table, print_wrapped
from agent.config.plant import Plant, load
from agent.config.rates import Sample
from agent.errors import InputError, suggest
from agent.fitting import identify, operation
from agent.fitting.commission import HARMLESS
from agent.fitting.operation import Measured
from agent.logfiles.samples import Reading
from agent.record.record import Record
from agent.views import downstream
from iomodel import Array, Interval
from iomodel.sampler import Sampler


@click.command()
@functools.partial(plant_options, planned=True)
@click.argument("files", nargs=-1, type=LOGS)
@period_options()
@click.option(
    "--method", type=click.Choice(["mlr", "dpi", "mfc", "both"]), default="both", show_default=True,
    help="Multilinear regression, dynamic identification, exact plug flow, or the first two.",
)  # fmt: skip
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
    plant: Plant, state: Path, files: tuple[Path, ...], first: str | None, last: str | None,
    method: str, nodes: int, free: str | None, module_area: float, monthly: bool,
    average: int | None, night_loss: bool, store: bool, system: bool,
    supply_c: float | None, return_c: float | None,
    array: str | None, as_json: bool,
) -> None:  # fmt: skip
    """Identify ISO 9806 parameters from stored data, or from FILES, which are not stored.

    With --store or --system, identify the store or the whole system instead.
    """
    if (
        store
        + system
        + bool(monthly or night_loss or free or average or nodes > 1 or method != "both")
        > 1
    ):
        raise InputError("--store and --system go with no other way to fit.")
    if any(value is not None and not (system and value == value) for value in (supply_c, return_c)):
        raise InputError("--supply-c and --return-c take a temperature, and go with --system.")
    if store or system:  # neither needs the collector loop's sensors
        from agent.commands.system import fit_store, fit_system

        given = plant, state, files, array, first, last, as_json
        fit_store(*given) if store else fit_system(*given, supply_c, return_c)
        return
    plant = load(plant.path)
    names = list(dict.fromkeys(free.replace(" ", "").split(","))) if free else None
    for name in names or ():
        if name not in identify.PARAMETERS:
            raise InputError(f"--free: {name!r} is unknown. {suggest(name, identify.PARAMETERS)}")
    start, end = plant.calendar.span(first, last)
    results: list[dict[str, Any]] = []
    with stored(plant, state, needed=not files) as record:
        for each in plant.select(array):
            if files:
                found = [(each, plant.sun(), i) for i in _from_files(plant, each, files)]
                measured: Iterable[Measured] = (m for m in found if start <= m[2].start < end)
            else:
                measured = _healthy(record, each.name, first, last)
            if monthly:
                results += _ageing(plant, each, measured)
                continue
            loop = downstream.loop_loss(each, record.days(each.name))
            night_a1 = loop["a1"] if loop else None
            if night_loss and (night_a1 is None or {"a1", "pi_star"} & set(names or ())):
                raise InputError(
                    f"--night-loss needs three even nights of circulation on {each.name} "
                    "(see `sunwitness heat`), and neither a1 nor pi_star in --free."
                )
            fixed = {"a1": night_a1} if night_loss and night_a1 else {}
            data = operation.gather(measured)
            for way in ("mlr", "dpi") if method == "both" else (method,):
                results.append(
                    identify.identify(
                        each, data, way, nodes, names, module_area, average and 60 * average, fixed
                    )
                )
                if night_a1 and not night_loss:
                    results[-1]["notes"].append(
                        f"Night circulation gives a1 = {night_a1:.2f}; --night-loss holds it there."
                    )
    if as_json:
        print_json(results)
    elif monthly:
        print_table(
            [("Array", "array", ""), ("Month", "month", ""), ("Hours", "hours", ".0f"),
             ("pi_star", "pi_star", "+.4f"), ("+/-", "standard_error", ".4f")],
            results,
        )  # fmt: skip
        click.echo(
            "0.01 is about 2 % of the yield. Compare a month with the same month of other years."
        )
    else:
        for result in results:
            _show(result, module_area)


def _from_files(plant: Plant, array: Array, files: tuple[Path, ...]) -> list[Interval]:
    # A single collector answers a cloud within a minute or two, which longer means would blur.
    interval_s = (
        min(60, plant.agent.interval_s)
        if array.area_m2 <= operation.SMALL_M2
        else plant.agent.interval_s
    )
    reading, place = Reading(plant, files), plant.arrays.index(array)

    def fold(samples: Iterator[Sample]) -> list[Interval]:
        sampler = Sampler([array], interval_s)
        done = (
            each for t, values in samples for each in sampler.add(t, [plant.rows(values)[place]])
        )
        return [interval for (interval,) in done if interval.run > 0]

    intervals = reading.consume(fold)
    for note in (*reading.notes, *reading.flaws.lines()):
        click.echo(note, err=True)
    return intervals


def _healthy(record: Record, name: str, first: str | None, last: str | None) -> Iterator[Measured]:
    faulty = {
        day["date"] for day in record.days(name, first, last) if set(day["faults"]) - HARMLESS
    }
    for day in record.intervals(name, first, last):
        if day.date not in faulty:
            array, sun = day.described.array, record.sun_on(day.date)
            yield from ((array, sun, interval) for interval in day.intervals)


def _ageing(plant: Plant, array: Array, measured: Iterable[Measured]) -> Iterator[dict[str, Any]]:
    for month, own in itertools.groupby(measured, lambda m: plant.calendar.iso(m[2].start)[:7]):
        data = operation.gather(own)
        row = {
            "array": array.name,
            "month": month,
            "hours": float(data.seconds @ data.counts / 3600),
        }
        try:
            found = identify.identify(array, data, "mlr", free=["pi_star"])["parameters"]["pi_star"]
        except InputError:
            found = {"value": None, "standard_error": None}
        yield row | {"pi_star": found["value"], "standard_error": found["standard_error"]}


def _show(result: dict[str, Any], area_m2: float) -> None:
    excesses = identify.EXCESS_K
    how = "multilinear regression"
    if result["method"] == "dpi":
        how = "dynamic identification, {nodes} node(s), {starts_agreeing} of 10 starts agree"
    elif result["method"] == "mfc":
        how = "exact plug flow, {starts_agreeing} of 10 starts agree"
    how = how.format(**result)
    click.echo(f"{result['array']}: {how}")
    click.echo(f"{result['hours']:.0f} hours of operation, RMSE {result['rmse_w_m2']:.1f} W/m2\n")
    correlations = {
        n: dict(zip(result["free"], r)) for n, r in zip(result["free"], result["correlations"])
    }
    print_table(
        [("", "name", ""), ("Fitted", "value", ".5g"), ("+/-", "standard_error", ".2g"),
         ("t", "t_ratio", ".1f"), ("Data sheet", "data_sheet", ".5g"),
         *((f"r({name})", name, "+.2f") for name in result["free"])],
        ({"name": n} | row | correlations.get(n, {}) for n, row in result["parameters"].items()),
    )  # fmt: skip
    for note in result["notes"]:
        print_wrapped(note)
    click.echo(f"\nPower of {area_m2:g} m2 in W, fitted (data sheet), by kelvin above ambient")
    print_table(
        [("Sky", "sky", ""), *((f"{k} K", str(k), "s") for k in excesses)],
        (
            {"sky": sky}
            | {
                str(k): f"{p:.0f} ({s:.0f})"
                for k, p, s in zip(excesses, row, result["data_sheet_power_w"][sky])
            }
            for sky, row in result["power_w"].items()
        ),
    )
    click.echo()
    print_wrapped(result["conclusion"])
    click.echo()
