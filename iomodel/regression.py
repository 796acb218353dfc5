"""The ISFH regressions of Vanoli, Tepe and Felten: q = a0 + a1 H + a2 DT DL [+ a3 TT].

q and H in kWh/m2, DT and TT in K, DL in hours. H is H100 (all day) or H101 (while running).
"""

from .numeric import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from .records import Day

# These are the places in `terms`, and so in a list of coefficients. The constant comes first.
_LIGHT = const(1)
_DT_DL = const(2)
_TT = const(3)
_LIFT = const(4)
# A fit needs this many days more than it has coefficients, to show any scatter.
_SPARE_DAYS = const(2)


def terms(day: "Day", form: str) -> "list[float]":
    """1, H, DT DL, TT and the sink's lift over ambient. `form` is "h100" or "h101".

    The lift is not part of the published form. It lets coefficients derived before the plant has
    run hold at whatever sink temperature it turns out to have.
    """
    lift_k = (day.get("t_sink_c") or 0.0) - (day.get("t_ambient_c") or 0.0)
    dt_dl = (day["dt_k"] or 0.0) * day["run_h"]
    return [1.0, _light_kwh_m2(day, form), dt_dl, day["tt_k"] or 0.0, lift_k]


def predict(coefficients: "Sequence[float]", day: "Day", form: str) -> float:
    """The day's yield in kWh/m2. It is never negative, and without light it is nothing."""
    if not _light_kwh_m2(day, form):
        return 0.0
    total = 0.0
    for coefficient, term in zip(coefficients, terms(day, form)):
        total += coefficient * term
    return max(0.0, total)


def fit(
    days: "Sequence[Day]", form: str, capacity_term: bool = False, lift_term: bool = False
) -> "dict[str, Any]":
    """Least squares over the days on which the loop ran. ValueError if they cannot support it.

    Returns `coefficients`, their `standard_errors`, `r2`, `sigma_kwh_m2` and `days`.
    """
    # A board never fits, and its heap has no room for code that it does not run.
    from .least_squares import linear_fit

    used = [_LIGHT, _DT_DL]
    if capacity_term:
        used.append(_TT)
    if lift_term:
        used.append(_LIFT)
    rows = []
    for day in days:
        if day["run_h"]:
            values = terms(day, form)
            rows.append([values[place] for place in used] + [day["measured_kwh_m2"]])
    needed = 1 + len(used) + _SPARE_DAYS
    if len(rows) < needed:
        raise ValueError(f"a regression needs {needed} days with the loop running, not {len(rows)}")
    coefficients, errors, r2, sigma = linear_fit(rows)
    if lift_term and not capacity_term:
        # The lift's coefficient must stand in its own place, after that of TT.
        coefficients.insert(_TT, 0.0)
        errors.insert(_TT, 0.0)
    return {
        "coefficients": coefficients,
        "standard_errors": errors,
        "r2": r2,
        "sigma_kwh_m2": sigma,
        "days": len(rows),
    }


def _light_kwh_m2(day: "Day", form: str) -> float:
    return day["h100_kwh_m2"] if form == "h100" else day["h101_kwh_m2"]
