"""The least-squares fit behind `regression.fit`."""

from .least_squares import linear_fit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def fit_days(days: "list[list[float]]", capacity_term: bool, lift_term: bool) -> "dict[str, Any]":
    """Each day is its `regression.terms`, and then its yield."""
    used = [1, 2] + [3] * capacity_term + [4] * lift_term
    size = len(used)
    rows = [[day[j] for j in used] + [day[-1]] for day in days]
    n = len(rows)
    if n < size + 3:
        raise ValueError(f"a regression needs {size + 3} days with the loop running, not {n}")
    coefficients, errors, r2, sigma = linear_fit(rows)
    if lift_term and not capacity_term:
        coefficients.insert(3, 0.0)
        errors.insert(3, 0.0)
    return {
        "coefficients": coefficients,
        "standard_errors": errors,
        "r2": r2,
        "sigma_kwh_m2": sigma,
        "days": n,
    }
