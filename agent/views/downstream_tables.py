"""A summary of exchanger, store and loop loss, as tables for people."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from agent.views.downstream import Balance, Downstream
from agent.words.language import N_, Words

_BALANCE_LABELS = {
    "solar_kwh": N_("Solar heat"),
    "auxiliary_kwh": N_("Heat from the boiler"),
    "load_kwh": N_("Heat to the consumers"),
    "stored_kwh": N_("Change of the heat in the store"),
    "loss_kwh": N_("Loss, as the remainder"),
    "store_efficiency": N_("Store efficiency"),
    "solar_fraction": N_("Solar fraction"),
    "fractional_savings": N_("Fractional savings"),
}


class _Line(NamedTuple):
    """A line of a table, which is left out unless the figure that it `needs` is known."""

    label: str
    needs: str
    text: str


_EXCHANGER = (
    _Line(
        N_("Heat passed per kelvin (UA)"),
        "ua_w_k",
        N_("{ua_kw_k:.1f} kW/K at {flow_m3_h:.1f} m³/h and {t_c:.0f} °C"),
    ),
    _Line(N_("Now, compared with commissioning"), "share_of_baseline", "{share_of_baseline:.0%}"),
    _Line(N_("Effectiveness"), "effectiveness", "{effectiveness:.2f}"),
    _Line(N_("Heat out, compared with heat in"), "balance", "{balance:.1%}"),
    _Line(N_("Steady operation"), "steady_h", "{steady_h:,.0f} h"),
)
_STORE = (
    _Line(N_("Heat loss"), "ua_w_k", "{ua_w_k:.1f} ± {error_w_k:.1f} W/K"),
    _Line(N_("At commissioning"), "baseline_ua_w_k", "{baseline_ua_w_k:.1f} W/K"),
    _Line(N_("Idle nights"), "nights", "{nights}"),
)
_LOOP_LOSS = (
    _Line(N_("Heat loss"), "loss_w_m2k", N_("{loss_w_m2k:.2f} W/m²K at {dt_k:.0f} K")),
    _Line(N_("Standard error"), "error_w_m2k", "{error_w_m2k:.2f} W/m²K"),
    _Line(N_("As the coefficient a1"), "a1", "{a1:.2f} W/m²K"),
    _Line(N_("Nights"), "nights", "{nights}"),
)


class Row(NamedTuple):
    label: str
    text: str


class Table(NamedTuple):
    title: str
    rows: list[Row]
    note: str | None


def tables(say: Words, found: Downstream) -> list[Table]:
    shown = []
    if exchanger := found["exchanger"]:
        figures = {**exchanger, "ua_kw_k": (exchanger["ua_w_k"] or 0) / 1000}
        shown.append(_table(say, say("Exchanger"), _EXCHANGER, figures))
    if store := found["store"]:
        shown.append(_table(say, say("Store"), _STORE, store))
    if loop_loss := found["loop_loss"]:
        shown.append(_table(say, say("Loop loss, from night circulation"), _LOOP_LOSS, loop_loss))
    if balance := found["balance"]:
        shown.append(_balance_table(say, balance))
    return shown


def _table(say: Words, title: str, lines: Sequence[_Line], figures: Mapping[str, Any]) -> Table:
    rows = [
        Row(say(line.label), say(line.text, **figures))
        for line in lines
        if figures[line.needs] is not None
    ]
    return Table(title, rows, figures["note"] and say(figures["note"]))


def _balance_table(say: Words, balance: Balance) -> Table:
    title = say.plural("Energy balance of {n} day", "Energy balance of {n} days", balance["days"])
    rows = [
        Row(say(_BALANCE_LABELS[name]), say(_form(name), **estimate))
        for name, estimate in balance["figures"].items()
    ]
    return Table(title, rows, balance["note"] and say(balance["note"]))


def _form(name: str) -> str:
    if name.endswith("kwh"):
        return "{value:,.0f} ± {uncertainty:,.0f} kWh"
    return "{value:.1%} ± {uncertainty:.1%}"
