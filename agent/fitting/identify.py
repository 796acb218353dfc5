"""Identify ISO 9806 parameters in place, freeing only those that the data resolve."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from agent.errors import InputError
from agent.fitting.collector_models import Regression, Simulation
from agent.fitting.conclusion import conclude
from agent.fitting.estimate import RCOND, Estimate, Vector, gauss_newton
from agent.fitting.plug_flow import PlugFlow
from agent.fitting.steady_running import SMALL_M2, Operation
from iomodel import Array, Collector
from iomodel.collector import USUAL_WIND_M_S
from iomodel.irradiance import has_measured_split

Model = Regression | Simulation | PlugFlow


class Parameter(NamedTuple):
    scale: float  # A typical departure from the data sheet.
    low: float  # A value outside `low` to `high` is not physical.
    high: float
    worst_error: float  # With a larger standard error, the data sheet is the better guess.


class Results(NamedTuple):
    values: dict[str, float]
    errors: dict[str, float]  # Only the free parameters have a standard error.
    correlations: Vector


class Trouble(NamedTuple):
    parameter: str
    reason: str


# In the order in which they are given up. pi_star moves eta0_b and a1 together (Isakson).
PARAMETERS = {
    "a3": Parameter(scale=0.1, low=0.0, high=10.0, worst_error=0.5),
    "a2": Parameter(scale=0.005, low=0.0, high=0.06, worst_error=0.006),
    "kd": Parameter(scale=0.05, low=0.5, high=1.05, worst_error=0.05),
    "b0": Parameter(scale=0.05, low=0.0, high=0.6, worst_error=0.05),
    "a5": Parameter(scale=3000.0, low=1000.0, high=300_000.0, worst_error=5000.0),
    "a1": Parameter(scale=0.6, low=0.1, high=40.0, worst_error=0.5),
    "eta0_b": Parameter(scale=0.05, low=0.2, high=0.95, worst_error=0.03),
    "pi_star": Parameter(scale=0.03, low=-1.0, high=1.0, worst_error=math.inf),
}
PI_STAR = {"eta0_b": 0.5, "a1": -6.2}  # How far each moves for one unit of pi_star.
MIN_T_RATIO = 3.0  # The wind term is left out unless it is so many standard errors above zero.
# Relative errors of the method itself, which no amount of data removes: readings are means over a
# sampling step, and a few nodes are not a real absorber. Sized on planted parameters.
METHOD_ERROR = {"eta0_b": 0.004, "b0": 0.02, "kd": 0.005, "a1": 0.01, "a2": 0.1, "a5": 0.03}
MAX_CORRELATION = 0.985  # Two parameters that are tied more closely cannot be separated.
MIN_HOURS = 6.0
MIN_INTERVALS = 12
MIN_WIND_SHARE = 0.9  # The wind counts as measured if more of the intervals have it.
MIN_A5_J_M2K = 500  # A simulation needs some heat capacity.
# The equation ignores the time that fluid takes through a field, so it needs longer means there.
FIELD_AVERAGE_S = 1800
SMALL_AVERAGE_S = 300
STARTS = 10
SEED = 9806
# The beam and diffuse irradiance of the standard reporting conditions, in W/m2.
SKIES = {"blue": (850, 150), "hazy": (440, 260), "grey": (0, 400)}
EXCESS_K = (0, 20, 40, 60, 80)


def data_sheet(array: Array) -> dict[str, float]:
    """For a modifier given as a table, b0 is the one that meets it at 50 degrees."""
    collector = array.collector
    cosine = math.cos(math.radians(50))
    k50 = collector.iam.beam(math.sqrt(1 - cosine**2), 0.0, cosine)
    return {
        "eta0_b": collector.eta0_b,
        "b0": (1 - k50) / (1 / cosine - 1),
        "kd": collector.kd,
        "a1": collector.a1,
        "a2": collector.a2,
        "a3": collector.a3,
        "a5": collector.a5,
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
        self._array = array
        self._model = model
        self.free = list(free)
        self._fixed = fixed
        self._centre = data_sheet(array) | {"pi_star": 0.0} | dict(fixed)
        self._scales = np.array([PARAMETERS[name].scale for name in free])

    def values(self, x: Vector) -> dict[str, Any]:
        """All parameters; columns, if `x` has a row for each of several sets."""
        column = np.zeros_like(x[..., :1])
        p: dict[str, Any] = {name: value + column for name, value in self._centre.items()}
        for j, name in enumerate(self.free):
            p[name] = p[name] + x[..., j : j + 1] * self._scales[j]
        for name, slope in PI_STAR.items():
            p[name] = p[name] + slope * p["pi_star"]
        return p

    def predict(self, x: Vector) -> Vector:
        array = self._array
        p = self.values(x)
        if "b0" not in self.free and "b0" not in self._fixed:
            del p["b0"]  # The model then takes the data sheet's own modifier.
        p["a1"] = p["a1"] + array.pipe_loss_w_k / array.area_m2
        p["a5"] = p["a5"] + array.pipe_capacity_j_k / array.area_m2
        return self._model.power(p)

    def at_centre(self) -> Vector:
        return self.predict(np.zeros((1, len(self.free))))

    def solve(self, starts: int) -> Estimate:
        """The first start is the data sheet; the others are drawn around it, seeded."""
        guesses = np.random.default_rng(SEED).uniform(-2, 2, (starts, len(self.free)))
        guesses[0] = 0
        least_a5 = (MIN_A5_J_M2K - self._centre["a5"]) / PARAMETERS["a5"].scale
        lowest = np.array([least_a5 if name == "a5" else -np.inf for name in self.free])
        return gauss_newton(
            self.predict,
            target=self._model.measured,
            t=self._model.t,
            starts=np.maximum(guesses, lowest),
            lowest=lowest,
        )

    def widened(self, estimate: Estimate) -> Estimate:
        """Add what the scatter cannot show: held parameters and the method are not exact."""
        covariance = estimate.covariance.copy()
        if "pi_star" not in self.free:  # That index is defined by the data sheet it refers to.
            covariance += self._covariance_from_held(estimate)
        values = self.values(estimate.x)
        method = np.array([METHOD_ERROR.get(name, 0.0) * values[name][0] for name in self.free])
        covariance += np.diag((method / self._scales) ** 2)
        return estimate._replace(covariance=covariance)

    def _covariance_from_held(self, estimate: Estimate) -> Vector:
        """How the free parameters would move if each held one were off by its `scale`."""
        size = len(self.free)
        held = [name for name in ("b0", "kd", "a1", "a2", "a5", "eta0_b") if name not in self.free]
        x = np.concatenate([estimate.x, np.zeros(len(held))])
        wider = Problem(self._array, self._model, self.free + held, self._fixed)
        trials = wider.predict(x + np.vstack([np.zeros_like(x), 0.01 * np.eye(len(x))]))
        slopes = (trials[1:] - trials[0]).T
        shifts = np.linalg.lstsq(slopes[:, :size], slopes[:, size:], rcond=RCOND)[0]
        return np.asarray(shifts @ shifts.T)

    def results(self, estimate: Estimate) -> Results:
        spread = np.sqrt(np.diag(estimate.covariance)) + 1e-150  # It is divided by below.
        return Results(
            values={name: float(value[0]) for name, value in self.values(estimate.x).items()},
            errors=dict(zip(self.free, map(float, spread * self._scales))),
            correlations=estimate.covariance / np.outer(spread, spread),
        )

    def trouble(self, estimate: Estimate) -> Trouble | None:
        """The first parameter to give up, and why."""
        results = self.results(estimate)
        with_others = np.abs(results.correlations - np.eye(len(self.free)))
        for name, limits in PARAMETERS.items():
            if name not in self.free or name == "pi_star":
                continue
            value = results.values[name]
            error = results.errors[name]
            if not limits.low <= value <= limits.high:
                return Trouble(name, f"it came out at {value:.3g}, which is not physical")
            if error > limits.worst_error or (name == "a3" and value < MIN_T_RATIO * error):
                reason = f"the data leave it too uncertain ({value:.3g} +/- {error:.2g})"
                return Trouble(name, reason)
            correlations = with_others[self.free.index(name)]
            if correlations.max() > MAX_CORRELATION:
                other = self.free[int(correlations.argmax())]
                return Trouble(name, f"the data cannot separate it from {other}")
        return None


def identify(
    array: Array,
    data: Operation,
    method: str,
    nodes: int = 1,
    free: Sequence[str] | None = None,
    module_m2: float = 1.0,
    average_s: int | None = None,
    fixed: Mapping[str, float] | None = None,
) -> dict[str, Any]:
    """`method` is "mlr", "dpi" or "mfc". With `free` given, exactly those parameters are fitted."""
    if not average_s:
        average_s = FIELD_AVERAGE_S if array.area_m2 > SMALL_M2 else SMALL_AVERAGE_S
    enough = data.seconds @ data.counts >= MIN_HOURS * 3600
    has_wind = bool(enough and np.isfinite(data.wind).mean() > MIN_WIND_SHARE)
    usual_wind = float(np.nanmean(data.wind)) if has_wind else USUAL_WIND_M_S
    data = dataclasses.replace(data, wind=np.nan_to_num(data.wind, nan=usual_wind))
    model: Model
    if method == "mlr" or not enough:  # Only the regression can be set up on no data at all.
        model = Regression(data, average_s)
    elif method == "dpi":
        model = Simulation(data, nodes)
    else:
        model = PlugFlow(data)
    hours = float(data.seconds[model.rows].sum() / 3600)
    if hours < MIN_HOURS or len(model.t) < MIN_INTERVALS:
        raise InputError(
            f"{array.name} has {hours:.1f} hours of steady, unshaded operation in that period. "
            f"A fit takes at least {MIN_HOURS:g}, in {MIN_INTERVALS} intervals or more."
        )
    if not has_wind and free and "a3" in free:
        raise InputError("a3 can be fitted only with a wind sensor.")

    fixed = fixed or {}
    notes = [f"{name} is fixed at {value:.4g}." for name, value in fixed.items()]
    names = list(free or _resolvable(array, model, has_wind, fixed, notes))
    problem = Problem(array, model, names, fixed)
    estimate = problem.solve(starts=1 if method == "mlr" else STARTS)
    if free and (trouble := problem.trouble(estimate)):
        notes.append(f"Do not trust {trouble.parameter}: {trouble.reason}.")
    results = problem.results(problem.widened(estimate))

    sheet = data_sheet(array) | {"pi_star": 0.0}
    sheet_power = Problem(array, model, free=["pi_star"], fixed={}).at_centre()
    of_sheet = float(model.measured.mean() / sheet_power.mean())
    resolved = "eta0_b" in names and ("a1" in names or "a1" in fixed)
    return {
        "array": array.name,
        "method": method,
        "nodes": nodes if method == "dpi" else None,
        "starts_agreeing": None if method == "mlr" else estimate.starts_agreeing,
        "hours": hours,
        "rmse_w_m2": float(np.sqrt(np.mean(estimate.residuals**2))),
        "free": names,
        "parameters": _parameter_table(results, sheet),
        "correlations": results.correlations.tolist(),
        "power_w": power_table(results.values, module_m2),
        "data_sheet_power_w": power_table(sheet, module_m2),
        "notes": notes,
        "share_of_data_sheet": of_sheet,
        "conclusion": conclude(data, model.rows, of_sheet, results.values, sheet, resolved),
    }


def _parameter_table(
    results: Results, sheet: Mapping[str, float]
) -> dict[str, dict[str, float | None]]:
    """The wind term and the index are listed only if they were fitted, or the data sheet has them."""
    table = {}
    for name, on_sheet in sheet.items():
        value = results.values[name]
        error = results.errors.get(name)
        if name in ("a3", "pi_star") and error is None and not on_sheet:
            continue
        table[name] = {
            "value": value,
            "standard_error": error,
            "t_ratio": None if error is None else value / error,
            "data_sheet": on_sheet,
        }
    return table


def _resolvable(
    array: Array, model: Model, has_wind: bool, fixed: Mapping[str, float], notes: list[str]
) -> list[str]:
    """Give up parameters one by one until the data resolve the rest. Says why in `notes`."""
    free = ["eta0_b", "b0", "kd", "a1", "a2", "a5"]
    if has_wind:
        free.append("a3")
    free = [name for name in free if name not in fixed]
    if array.collector.a3 and not has_wind:
        notes.append(f"a3 is held at the data sheet, with a wind of {USUAL_WIND_M_S} m/s.")
    if "kd" in free and not has_measured_split(array):
        free.remove("kd")
        notes.append("kd is held at the data sheet: diffuse irradiance is not measured.")
    while True:
        problem = Problem(array, model, free, fixed)
        trouble = problem.trouble(problem.solve(starts=1))
        if trouble is None:
            return free
        name, reason = trouble
        if name in PI_STAR:
            # Freeing a lesser term may be what spoils the two main ones.
            lesser = [each for each in PARAMETERS if each in free and each not in (*PI_STAR, "a5")]
            if not lesser and fixed:  # Fitting pi_star would move what is to stay fixed.
                notes.append(f"Do not trust {name}: {reason}.")
                return free
            if not lesser:
                notes.append(
                    f"Only pi_star is fitted, moving eta0_b and a1 together. Of {name}, {reason}."
                )
                return ["pi_star"]
            reason = f"with it free, {name} cannot be resolved"
            name = lesser[0]
        free.remove(name)
        notes.append(f"{name} is held at the data sheet: {reason}.")
