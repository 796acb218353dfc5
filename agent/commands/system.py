"""What `fit --store`, `fit --system` and `combitest` read and print."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from agent.commands.options import (
    LOGS,
    array_option,
    json_option,
    local_time,
    plant_options,
    stored,
)
from agent.commands.printing import print_json, print_table, print_wrapped
from agent.config import schema
from agent.config.plant import Plant, load
from agent.errors import InputError
from agent.system import combitest as combitests
from agent.system import p_model, series, store_fit, tank
from iomodel import Array

Json = dict[str, Any]

_LABELS = {
    "capacity_mj_k": "Capacity, MJ/K", "loss_w_k": "Loss, W/K", "conductivity_w_mk": "Conductivity, W/mK",
    "ac_m2": "Ac*, m2", "uc_w_m2k": "uc*, W/m2K", "us_w_k": "Us, W/K", "cs_mj_k": "Cs, MJ/K",
    "load_kwh": "Load, kWh", "auxiliary_kwh": "Auxiliary energy, kWh",
    "store_change_kwh": "Change of the store's content, kWh", "store_efficiency": "Store efficiency",
    "fractional_savings": "Fractional savings", "year_auxiliary_kwh": "Auxiliary energy of a year, kWh",
}  # fmt: skip


def _with_store(plant: Plant, name: str | None) -> tuple[Array, schema.Store]:
    found = [(a, table) for a in plant.select(name) if (table := plant.file.arrays[a.name].store)]
    if len(found) != 1:
        raise InputError(
            "several arrays have a store. Name one with --array."
            if found
            else f"{plant.path}: the array needs a store, as in store = {{ volume_m3 = 40 }}."
        )
    return found[0]


def _from_files(plant: Plant, array: Array, files: Sequence[Path]) -> series.Series:
    found, notes = series.from_files(plant, array, files)
    for note in notes:
        click.echo(note, err=True)
    return found


def _data(
    plant: Plant, state: Path, array: Array, files: Sequence[Path], first: str | None = None,
    last: str | None = None,
) -> series.Series:  # fmt: skip
    """From the files, or else from the record."""
    if files:
        return _from_files(plant, array, files)
    try:
        plant = load(plant.path)
    except InputError as error:
        raise InputError(
            f"{error} Without that, nothing is recorded: give the logger's files."
        ) from None
    with stored(plant, state) as record:
        return series.from_record(record, plant.select(array.name)[0], first, last)


def _print_figures(figures: Json, error: str) -> None:
    rows = (
        {"name": _LABELS.get(name, name.replace("_", " "))} | own for name, own in figures.items()
    )
    print_table([("", "name", ""), ("Value", "value", ".5g"), ("+/-", error, ".3g")], rows)


def _model(found: Json) -> str:
    return {None: "plug flow", 1: "fully mixed"}.get(found["nodes"], f"{found['nodes']} nodes")


def fit_store(
    plant: Plant, state: Path, files: Sequence[Path], name: str | None, first: str | None,
    last: str | None, as_json: bool,
) -> None:  # fmt: skip
    array, table = _with_store(plant, name)
    data = _data(plant, state, array, files, first, last)
    found = store_fit.identify(data, table, *plant.calendar.span(first, last))
    found["start"] = plant.calendar.iso(found["start"])
    if as_json:
        print_json([found])
        return
    print_wrapped(
        f"{array.name}: the store as {_model(found)}, on {found['hours']:.0f} hours "
        f"from {found['start'][:10]}. The outlets are met to {found['outlet_error_k']:.2f} K."
    )
    _print_figures(found["parameters"], "standard_error")
    for note in found["notes"]:
        print_wrapped(note)
    known = {name: each["value"] for name, each in found["parameters"].items() if each["resolved"]}
    if known.pop("capacity_mj_k", None):
        keys = {"volume_m3": found["volume_m3"], **known, "nodes": found["nodes"]}
        click.echo("\nFor `design`, put these into the array's store:")
        click.echo(
            ", ".join(f"{key} = {value:.4g}" for key, value in keys.items() if value is not None)
        )


def fit_system(
    plant: Plant, state: Path, files: Sequence[Path], name: str | None, first: str | None,
    last: str | None, as_json: bool, supply_c: float | None, return_c: float | None,
) -> None:  # fmt: skip
    array, table = _with_store(plant, name)
    data = _data(plant, state, array, files)
    found = p_model.identify(data, table, plant.calendar.span(first, last), supply_c, return_c)
    found["start"] = plant.calendar.iso(found["start"])
    if as_json:
        print_json([found])
        return
    print_wrapped(
        f"{array.name}: the P-model, with the store as {_model(found)}, on {found['days']:.0f} days "
        f"from {found['start'][:10]}."
    )
    _print_figures(found["parameters"], "standard_error")
    check = (
        "Over all {days:.0f} days of the data, it predicts that the sun spares the boiler "
        "{predicted_kwh:,.0f} kWh. Measured: {measured_kwh:,.0f} kWh."
    ).format(**found["prediction"])
    for text in (
        f"Ac* and uc* correlate by {found['correlation_ac_uc']:.2f}.",
        check,
        *found["notes"],
        found["warning"],
    ):
        print_wrapped(text)
    ac, uc, us, cs = (found["parameters"][name]["value"] for name in p_model.NAMES)
    nodes = f"nodes = {found['nodes']}, " if found["nodes"] else ""
    click.echo("\nFor `design`, give a copy of the plant file this store:")
    click.echo(
        f"store = {{ volume_m3 = {cs * 1e6 / tank.WATER_J_M3K:.4g}, loss_w_k = {us:.4g}, "
        f"conductivity_w_mk = 0, {nodes}"
        f"p_model = {{ ac_m2 = {ac:.4g}, uc_w_m2k = {uc:.4g} }} }}"
    )


@click.command()
@functools.partial(plant_options, planned=True)
@click.argument("files", nargs=-1, required=True, type=LOGS)
@click.option("--start", metavar="TIME", help="Hour 0 of the test. Default: the first row.")
@click.option("--final-c", type=click.FloatRange(0, 100), help="The mixed store's degC at the end.")
@click.option(
    "--bypass-kwh", type=click.FloatRange(0, 1e9), default=0.0, help="Boiler heat past the store."
)
@click.option(
    "--year-load-kwh",
    type=click.FloatRange(1, 1e12),
    default=combitests.YEAR_LOAD_KWH,
    show_default=True,
)
@array_option
@json_option
def combitest(
    plant: Plant, state: Path, files: tuple[Path, ...], start: str | None, final_c: float | None,
    bypass_kwh: float, year_load_kwh: float, array: str | None, as_json: bool,
) -> None:  # fmt: skip
    """Characterise a store from the log of a Combitest."""
    if any(value != value for value in (final_c, bypass_kwh, year_load_kwh)):
        raise InputError("'nan' is not a number.")
    own, table = _with_store(plant, array)
    found = combitests.characterise(
        _from_files(plant, own, files), table, local_time(plant, "--start", start) if start else None,
        final_c, bypass_kwh, year_load_kwh,
    )  # fmt: skip
    if as_json:
        print_json(found)
        return
    click.echo("Heat into the store in the six days of the core, kWh:")
    _print_figures(found["core"], "uncertainty")
    click.echo()
    _print_figures(found["indicators"], "uncertainty")
    for note in found["notes"]:
        print_wrapped(note)
