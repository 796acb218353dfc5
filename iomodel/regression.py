"""The ISFH regressions of Vanoli, Tepe and Felten: q = a0 + a1 H + a2 DT DL [+ a3 TT].

q and H in kWh/m2, DT and TT in K, DL in hours. H is H100 (all day) or H101 (while running).
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from .records import Day


def _light(day: "Day", form: str) -> float:
    return day["h100_kwh_m2"] if form == "h100" else day["h101_kwh_m2"]


def terms(day: "Day", form: str) -> "list[float]":
    """1, H, DT DL, TT and the sink's lift over ambient. `form` is "h100" or "h101".

    The lift is not part of the published form. It lets coefficients derived before the plant has
    run hold at whatever sink temperature it turns out to have.
    """
    lift = (day.get("t_sink_c") or 0.0) - (day.get("t_ambient_c") or 0.0)
    dt_dl = (day["dt_k"] or 0.0) * day["run_h"]
    return [1.0, _light(day, form), dt_dl, day["tt_k"] or 0.0, lift]


def predict(coefficients: "Sequence[float]", day: "Day", form: str) -> float:
    if not _light(day, form):
        return 0.0
    total, values = 0.0, terms(day, form)
    for i in range(min(len(coefficients), len(values))):
        total += coefficients[i] * values[i]
    return max(0.0, total)


def fit(
    days: "Sequence[Day]", form: str, capacity_term: bool = False, lift_term: bool = False
) -> "dict[str, Any]":
    """Least squares over the days on which the loop ran. ValueError if they cannot support it.

    Returns `coefficients`, their `standard_errors`, `r2`, `sigma_kwh_m2` and `days`.
    """
    from .regression_fit import fit_days  # a board never fits, and does not load this

    return fit_days(
        [terms(d, form) + [d["measured_kwh_m2"]] for d in days if d["run_h"]],
        capacity_term,
        lift_term,
    )
