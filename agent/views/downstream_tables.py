"""A summary of exchanger, store and loop loss, as tables for people."""

from typing import Any, NamedTuple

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
# part: its title, and rows of a label, the figure that must be known, and the text
_PARTS: dict[str, tuple[Any, ...]] = {
    "exchanger": (
        N_("Exchanger"),
        (N_("Heat passed per kelvin (UA)"), "ua_w_k",
         N_("{ua_kw_k:.1f} kW/K at {flow_m3_h:.1f} m³/h and {t_c:.0f} °C")),
        (N_("Now, compared with commissioning"), "share_of_baseline", "{share_of_baseline:.0%}"),
        (N_("Effectiveness"), "effectiveness", "{effectiveness:.2f}"),
        (N_("Heat out, compared with heat in"), "balance", "{balance:.1%}"),
        (N_("Steady operation"), "steady_h", "{steady_h:,.0f} h"),
    ),
    "store": (
        N_("Store"),
        (N_("Heat loss"), "ua_w_k", "{ua_w_k:.1f} ± {error_w_k:.1f} W/K"),
        (N_("At commissioning"), "baseline_ua_w_k", "{baseline_ua_w_k:.1f} W/K"),
        (N_("Idle nights"), "nights", "{nights}"),
    ),
    "loop_loss": (
        N_("Loop loss, from night circulation"),
        (N_("Heat loss"), "loss_w_m2k", N_("{loss_w_m2k:.2f} W/m²K at {dt_k:.0f} K")),
        (N_("Standard error"), "error_w_m2k", "{error_w_m2k:.2f} W/m²K"),
        (N_("As the coefficient a1"), "a1", "{a1:.2f} W/m²K"),
        (N_("Nights"), "nights", "{nights}"),
    ),
}  # fmt: skip


class Table(NamedTuple):
    title: str
    rows: list[tuple[str, str]]  # label and text
    note: str | None


def tables(say: Words, found: dict[str, Any]) -> list[Table]:
    shown = []
    for key, (title, *rows) in _PARTS.items():
        if part := found[key]:
            figures = part | {"ua_kw_k": (part.get("ua_w_k") or 0) / 1000}
            known = [
                (say(label), say(text, **figures))
                for label, needed, text in rows
                if part[needed] is not None
            ]
            shown.append(Table(say(title), known, part["note"] and say(part["note"])))
    if part := found["balance"]:
        title = say.plural("Energy balance of {n} day", "Energy balance of {n} days", part["days"])
        known = [
            (say(_BALANCE_LABELS[name]), say(_form(name), **figure))
            for name, figure in part["figures"].items()
        ]
        shown.append(Table(title, known, part["note"] and say(part["note"])))
    return shown


def _form(name: str) -> str:
    if name.endswith("kwh"):
        return "{value:,.0f} ± {uncertainty:,.0f} kWh"
    return "{value:.1%} ± {uncertainty:.1%}"
