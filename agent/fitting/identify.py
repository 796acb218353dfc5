"""Identify ISO 9806 parameters in place, freeing only those that the data resolve."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from agent.errors import InputError
from agent.fitting.conclusion import conclude
from agent.fitting.estimate import Estimate, gauss_newton
from agent.fitting.models import Regression, Simulation
from agent.fitting.operation import SMALL_M2, Operation, Vector
from agent.fitting.plug_flow import PlugFlow
from iomodel import Array, Collector
from iomodel.collector import USUAL_WIND_M_S
from iomodel.irradiance import has_measured_split

Model = Regression | Simulation | PlugFlow


class Parameter(NamedTuple):
    scale: float  # a typical departure from the data sheet
    low: float  # the physical range
    high: float
    worst_error: float  # with a larger standard error, the data sheet is the better guess


# In the order in which they are given up. pi_star moves eta0_b and a1 together (Isakson).
PARAMETERS = {
    "a3": Parameter(0.1, 0.0, 10.0, 0.5),
    "a2": Parameter(0.005, 0.0, 0.06, 0.006),
    "kd": Parameter(0.05, 0.5, 1.05, 0.05),
    "b0": Parameter(0.05, 0.0, 0.6, 0.05),
    "a5": Parameter(3000.0, 1000.0, 300_000.0, 5000.0),
    "a1": Parameter(0.6, 0.1, 40.0, 0.5),
    "eta0_b": Parameter(0.05, 0.2, 0.95, 0.03),
    "pi_star": Parameter(0.03, -1.0, 1.0, math.inf),
}
PI_STAR = {"eta0_b": 0.5, "a1": -6.2}
MIN_T_RATIO = 3.0  # for the wind term, which is left out unless it is clearly there
# Relative errors of the method itself, which no amount of data removes: readings are means over a
# sampling step, and a few nodes are not a real absorber. Sized on planted parameters.
METHOD_ERROR = {"eta0_b": 0.004, "b0": 0.02, "kd": 0.005, "a1": 0.01, "a2": 0.1, "a5": 0.03}
MAX_CORRELATION = 0.985
MIN_HOURS = 6.0
STARTS, SEED = 10, 9806
SKIES = {"blue": (850, 150), "hazy": (440, 260), "grey": (0, 400)}
EXCESS_K = (0, 20, 40, 60, 80)


def data_sheet(array: Array) -> dict[str, float]:
    """For a modifier given as a table, b0 is the one that meets it at 50 degrees."""
    c, cosine = array.collector, math.cos(math.radians(50))
    b0 = (1 - c.iam.beam(math.sqrt(1 - cosine**2), 0.0, cosine)) / (1 / cosine - 1)
    return {
        "eta0_b": c.eta0_b,
        "b0": b0,
        "kd": c.kd,
        "a1": c.a1,
        "a2": c.a2,
        "a3": c.a3,
        "a5": c.a5,
    }


def power_table(p: Mapping[str, float], area_m2: float) -> dict[str, list[float]]:
    """Watts at standard reporting conditions, for each of `EXCESS_K`."""
    collector = Collector(p["a1"], p["a2"], eta0_b=p["eta0_b"], kd=p["kd"], a3=p.get("a3", 0.0))
    return {
        sky: [max(0.0, area_m2 * collector.power_w_m2(*light, excess)) for excess in EXCESS_K]
        for sky, light in SKIES.items()
    }


class Problem:
    """One choice of free parameters. The unknowns are their departures in units of `scale`."""

    def __init__(
        self, array: Array, model: Model, free: Sequence[str], fixed: Mapping[str, float]
    ) -> None:
        self._array, self._model, self.free = array, model, list(free)
        self._centre, self._fixed = data_sheet(array) | {"pi_star": 0.0} | dict(fixed), fixed
        self._scales = np.array([PARAMETERS[name].scale for name in free])

    def values(self, x: Vector) -> dict[str, Any]:
        """All parameters; columns, if `x` has a row for each of several sets."""
        p: dict[str, Any] = {name: v + 0 * x[..., :1] for name, v in self._centre.items()}
        for j, name in enumerate(self.free):
            p[name] = p[name] + x[..., j : j + 1] * self._scales[j]
        for name, slope in PI_STAR.items():
            p[name] = p[name] + slope * p["pi_star"]
        return p

    def _predict(self, x: Vector) -> Vector:
        array = self._array
        p = {
            n: v
            for n, v in self.values(x).items()
            if n in self.free or n in self._fixed or n != "b0"
        }
        p["a1"] = p["a1"] + array.pipe_loss_w_k / array.area_m2
        p["a5"] = p["a5"] + array.pipe_capacity_j_k / array.area_m2
        return self._model.power(p)

    def at_centre(self) -> Vector:
        return self._predict(np.zeros((1, len(self.free))))

    def solve(self, starts: int) -> Estimate:
        """The first start is the data sheet; the others are drawn around it, seeded."""
        size, model = len(self.free), self._model
        guesses = np.random.default_rng(SEED).uniform(-2, 2, (starts, size))
        guesses[0] = 0
        least_a5 = (500 - self._centre["a5"]) / PARAMETERS["a5"].scale  # a simulation needs some
        lowest = np.array([least_a5 if name == "a5" else -np.inf for name in self.free])
        return gauss_newton(
            self._predict, model.measured, model.t, np.maximum(guesses, lowest), lowest
        )

    def widened(self, estimate: Estimate) -> Estimate:
        """Add what the scatter cannot show: held parameters and the method are not exact."""
        covariance, size = estimate.covariance.copy(), len(self.free)
        if "pi_star" not in self.free:  # an index is defined by the data sheet it refers to
            held = [
                name for name in ("b0", "kd", "a1", "a2", "a5", "eta0_b") if name not in self.free
            ]
            x = np.concatenate([estimate.x, np.zeros(len(held))])
            wider = Problem(self._array, self._model, self.free + held, self._fixed)
            trials = wider._predict(x + np.vstack([0 * x, 0.01 * np.eye(len(x))]))
            slopes = (trials[1:] - trials[0]).T
            shifts = np.linalg.lstsq(slopes[:, :size], slopes[:, size:], rcond=1e-9)[0]
            covariance += shifts @ shifts.T
        values = self.values(estimate.x)
        method = np.array([METHOD_ERROR.get(name, 0.0) * values[name][0] for name in self.free])
        covariance += np.diag((method / self._scales) ** 2)
        return estimate._replace(covariance=covariance)

    def results(self, estimate: Estimate) -> tuple[dict[str, float], dict[str, float], Vector]:
        """Values, standard errors, and the free parameters' correlations."""
        values = {name: float(value[0]) for name, value in self.values(estimate.x).items()}
        spread = np.sqrt(np.diag(estimate.covariance)) + 1e-150
        errors = dict(zip(self.free, map(float, spread * self._scales)))
        return values, errors, estimate.covariance / np.outer(spread, spread)

    def trouble(self, estimate: Estimate) -> tuple[str, str] | None:
        """The first parameter to give up, and why."""
        values, errors, correlations = self.results(estimate)
        for name, limits in PARAMETERS.items():
            if name not in errors or name == "pi_star":
                continue
            value, error = values[name], errors[name]
            row = np.abs(
                correlations[self.free.index(name)] - np.eye(len(errors))[self.free.index(name)]
            )
            if not limits.low <= value <= limits.high:
                return name, f"it came out at {value:.3g}, which is not physical"
            if error > limits.worst_error or (name == "a3" and value < MIN_T_RATIO * error):
                return name, f"the data leave it too uncertain ({value:.3g} +/- {error:.2g})"
            if row.max() > MAX_CORRELATION:
                return name, f"the data cannot separate it from {self.free[int(row.argmax())]}"
        return None


def identify(
    array: Array, data: Operation, method: str, nodes: int = 1, free: Sequence[str] | None = None,
    module_m2: float = 1.0, average_s: int | None = None, fixed: Mapping[str, float] | None = None,
) -> dict[str, Any]:  # fmt: skip
    """`method` is "mlr", "dpi" or "mfc". With `free` given, exactly those parameters are fitted."""
    # The equation ignores the time that fluid takes through a field, so needs longer means there.
    average_s = average_s or (1800 if array.area_m2 > SMALL_M2 else 300)
    enough = data.seconds @ data.counts >= MIN_HOURS * 3600
    has_wind = bool(enough and np.isfinite(data.wind).mean() > 0.9)
    usual_wind = float(np.nanmean(data.wind)) if has_wind else USUAL_WIND_M_S
    data = dataclasses.replace(data, wind=np.nan_to_num(data.wind, nan=usual_wind))
    model: Model = Regression(data, average_s)
    if enough and method != "mlr":
        model = Simulation(data, nodes) if method == "dpi" else PlugFlow(data)
    hours = float(data.seconds[model.rows].sum() / 3600)
    if hours < MIN_HOURS or len(model.t) < 12:
        raise InputError(
            f"{array.name} has {hours:.1f} hours of steady, unshaded operation in that period. "
            f"A fit takes at least {MIN_HOURS:g}, in 12 intervals or more."
        )
    if not has_wind and free and "a3" in free:
        raise InputError("a3 can be fitted only with a wind sensor.")
    fixed = fixed or {}
    notes = [f"{name} is fixed at {value:.4g}." for name, value in fixed.items()]
    names = list(free or _resolvable(array, model, has_wind, fixed, notes))
    problem = Problem(array, model, names, fixed)
    estimate = problem.solve(1 if method == "mlr" else STARTS)
    if free and (trouble := problem.trouble(estimate)):
        notes.append(f"Do not trust {trouble[0]}: {trouble[1]}.")
    values, errors, correlations = problem.results(problem.widened(estimate))
    sheet = data_sheet(array) | {"pi_star": 0.0}
    of_sheet = float(
        model.measured.mean() / Problem(array, model, ["pi_star"], {}).at_centre().mean()
    )
    resolved = "eta0_b" in names and "a1" in {*names, *fixed}
    return {
        "array": array.name,
        "method": method,
        "nodes": nodes if method == "dpi" else None,
        "starts_agreeing": None if method == "mlr" else estimate.starts_agreeing,
        "hours": hours,
        "rmse_w_m2": float(np.sqrt(np.mean(estimate.residuals**2))),
        "free": names,
        "parameters": {
            name: {
                "value": values[name],
                "standard_error": errors.get(name),
                "t_ratio": values[name] / errors[name] if name in errors else None,
                "data_sheet": sheet[name],
            }
            for name in sheet
            if name in errors or sheet[name] or name not in ("a3", "pi_star")
        },
        "correlations": correlations.tolist(),
        "power_w": power_table(values, module_m2),
        "data_sheet_power_w": power_table(sheet, module_m2),
        "notes": notes,
        "share_of_data_sheet": of_sheet,
        "conclusion": conclude(data, model.rows, of_sheet, values, sheet, resolved),
    }


def _resolvable(
    array: Array, model: Model, has_wind: bool, fixed: Mapping[str, float], notes: list[str]
) -> list[str]:
    free = ["eta0_b", "b0", "kd", "a1", "a2", "a5"] + ["a3"] * has_wind
    free = [name for name in free if name not in fixed]
    if array.collector.a3 and not has_wind:
        notes.append(f"a3 is held at the data sheet, with a wind of {USUAL_WIND_M_S} m/s.")
    if "kd" in free and not has_measured_split(array):
        free.remove("kd")
        notes.append("kd is held at the data sheet: diffuse irradiance is not measured.")
    while True:
        problem = Problem(array, model, free, fixed)
        trouble = problem.trouble(problem.solve(1))
        if trouble is None:
            return free
        name, reason = trouble
        if name in PI_STAR:
            # Freeing a lesser term may be what spoils the two main ones.
            lesser = [n for n in PARAMETERS if n in free and n not in (*PI_STAR, "a5")]
            if not lesser and fixed:  # pi_star would move what was to stay
                notes.append(f"Do not trust {name}: {reason}.")
                return free
            if not lesser:
                notes.append(
                    f"Only pi_star is fitted, moving eta0_b and a1 together. Of {name}, {reason}."
                )
                return ["pi_star"]
            name, reason = lesser[0], f"with it free, {name} cannot be resolved"
        free.remove(name)
        notes.append(f"{name} is held at the data sheet: {reason}.")
