"""What `fit --store`, `fit --system` and `combitest` read and print."""

import functools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click

from agent.commands.options import (
    LOGS,
    array_option,
    json_option,
    local_time,
    plant_options,
    stored,
)
from agent.commands.printing import Column, print_json, print_table, print_wrapped
from agent.config import schema
from agent.config.plant import Plant, load
from agent.errors import InputError
from agent.system import combitest as combitests
from agent.system import p_model, series, store_fit, tank
from iomodel import Array

_LABELS = {
    "capacity_mj_k": "Capacity, MJ/K",
    "loss_w_k": "Loss, W/K",
    "conductivity_w_mk": "Conductivity, W/mK",
    "ac_m2": "Ac*, m2",
    "uc_w_m2k": "uc*, W/m2K",
    "us_w_k": "Us, W/K",
    "cs_mj_k": "Cs, MJ/K",
    "load_kwh": "Load, kWh",
    "auxiliary_kwh": "Auxiliary energy, kWh",
    "store_change_kwh": "Change of the store's content, kWh",
    "store_efficiency": "Store efficiency",
    "fractional_savings": "Fractional savings",
    "year_auxiliary_kwh": "Auxiliary energy of a year, kWh",
}


class Selection(NamedTuple):
    """The data that a fit is asked to use. Without files, they come from the record."""

    plant: Plant
    state: Path
    files: Sequence[Path]
    array: str | None
    first: str | None
    last: str | None

    def span(self) -> tuple[int, int]:
        return self.plant.calendar.span(self.first, self.last)


def _with_store(plant: Plant, name: str | None) -> tuple[Array, schema.Store]:
    """The one array that has a store, and the table of that store."""
    found = []
    for array in plant.select(name):
        if table := plant.file.arrays[array.name].store:
            found.append((array, table))
    if not found:
        raise InputError(
            f"{plant.path}: the array needs a store, as in store = {{ volume_m3 = 40 }}."
        )
    if len(found) > 1:
        raise InputError("several arrays have a store. Name one with --array.")
    return found[0]


def _from_files(plant: Plant, array: Array, files: Sequence[Path]) -> series.Series:
    found, notes = series.from_files(plant, array, files)
    for note in notes:
        click.echo(note, err=True)
    return found


def _data(selection: Selection, array: Array) -> series.Series:
    if selection.files:
        return _from_files(selection.plant, array, selection.files)
    try:
        plant = load(selection.plant.path)
    except InputError as error:
        raise InputError(
            f"{error} Without that, nothing is recorded: give the logger's files."
        ) from None
    (recorded,) = plant.select(array.name)
    with stored(plant, selection.state) as record:
        return series.from_record(record, recorded, selection.first, selection.last)


def _print_figures(figures: Mapping[str, Any], error_key: str) -> None:
    columns = [Column("", "name"), Column("Value", "value", ".5g"), Column("+/-", error_key, ".3g")]
    rows = [
        {"name": _LABELS.get(name, name.replace("_", " ")), **own} for name, own in figures.items()
    ]
    print_table(columns, rows)


def _model(nodes: int | None) -> str:
    if nodes is None:
        return "plug flow"
    return "fully mixed" if nodes == 1 else f"{nodes} nodes"


def fit_store(selection: Selection, as_json: bool) -> None:
    array, table = _with_store(selection.plant, selection.array)
    found = store_fit.identify(_data(selection, array), table, *selection.span())
    start = selection.plant.calendar.iso(found["start"])
    if as_json:
        print_json([{**found, "start": start}])
        return
    print_wrapped(
        f"{array.name}: the store as {_model(found['nodes'])}, on {found['hours']:.0f} hours "
        f"from {start[:10]}. The outlets are met to {found['outlet_error_k']:.2f} K."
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
    selection: Selection, as_json: bool, supply_c: float | None, return_c: float | None
) -> None:
    array, table = _with_store(selection.plant, selection.array)
    # The model is fitted on the period, and then checked against all the data.
    data = _data(selection._replace(first=None, last=None), array)
    found = p_model.identify(data, table, selection.span(), supply_c, return_c)
    start = selection.plant.calendar.iso(found["start"])
    if as_json:
        print_json([{**found, "start": start}])
        return
    print_wrapped(
        f"{array.name}: the P-model, with the store as {_model(found['nodes'])}, on {found['days']:.0f} days "
        f"from {start[:10]}."
    )
    _print_figures(found["parameters"], "standard_error")
    check = (
        "Over all {days:.0f} days of the data, it predicts that the sun spares the boiler "
        "{predicted_kwh:,.0f} kWh. Measured: {measured_kwh:,.0f} kWh."
    ).format(**found["prediction"])
    print_wrapped(f"Ac* and uc* correlate by {found['correlation_ac_uc']:.2f}.")
    print_wrapped(check)
    for note in found["notes"]:
        print_wrapped(note)
    print_wrapped(found["warning"])
    fitted = {name: each["value"] for name, each in found["parameters"].items()}
    volume_m3 = fitted["cs_mj_k"] * 1e6 / tank.WATER_J_M3K
    nodes = f"nodes = {found['nodes']}, " if found["nodes"] else ""
    click.echo("\nFor `design`, give a copy of the plant file this store:")
    click.echo(
        f"store = {{ volume_m3 = {volume_m3:.4g}, loss_w_k = {fitted['us_w_k']:.4g}, "
        f"conductivity_w_mk = 0, {nodes}"
        f"p_model = {{ ac_m2 = {fitted['ac_m2']:.4g}, uc_w_m2k = {fitted['uc_w_m2k']:.4g} }} }}"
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
    plant: Plant,
    state: Path,
    files: tuple[Path, ...],
    start: str | None,
    final_c: float | None,
    bypass_kwh: float,
    year_load_kwh: float,
    array: str | None,
    as_json: bool,
) -> None:
    """Characterise a store from the log of a Combitest."""
    if any(
        value is not None and math.isnan(value) for value in (final_c, bypass_kwh, year_load_kwh)
    ):
        raise InputError("'nan' is not a number.")
    own, table = _with_store(plant, array)
    data = _from_files(plant, own, files)
    start_t = local_time(plant, "--start", start) if start else None
    found = combitests.characterise(data, table, start_t, final_c, bypass_kwh, year_load_kwh)
    if as_json:
        print_json(found)
        return
    click.echo("Heat into the store in the six days of the core, kWh:")
    _print_figures(found["core"], "uncertainty")
    click.echo()
    _print_figures(found["indicators"], "uncertainty")
    for note in found["notes"]:
        print_wrapped(note)
