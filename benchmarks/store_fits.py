"""`fit --store` and `fit --system` on the plant simulator, whose store shares no code with them.

python -m benchmarks.store_fits
"""

import calendar
import functools
import random
import tempfile
from pathlib import Path

from agent.simulator import plant as sim
from tests import logs
from tests.agent.system.test_fits import AT_THE_STORE, CAPACITY_MJ_K, WITHOUT_LOOP, site_with

SEEDS = range(1, 9)
LEVELS = ("--supply-c", sim.SUPPLY_C, "--return-c", sim.RETURN_C)


def planted(loss, conduction_w_k, rest, plant, day):
    plant.condition.store_loss = loss
    plant.condition.store_conduction_w_k = conduction_w_k
    plant.condition.pump_works = plant.condition.load = day not in rest


def biased(biases, readings, _):
    for name, bias in biases.items():
        if name.startswith("t_"):
            readings[name] += bias
        else:
            readings[name] *= 1 + bias


def stores(folder, name, rest):
    """Each trial has sensors with biases of their own: 1 % of flow, and 0.05 K."""
    site = site_with(folder, AT_THE_STORE)
    trials = []
    for seed in SEEDS:
        dice = random.Random(seed)
        loss = dice.uniform(1, 3)
        conduction_w_k = dice.uniform(5, 80)
        biases = {n: dice.gauss(0, 0.05 if n.startswith("t_") else 0.01) for n in AT_THE_STORE}
        log = logs.write(
            folder / "log.csv",
            days=10,
            each_day=functools.partial(planted, loss, conduction_w_k, rest),
            spoil=functools.partial(biased, biases),
            sensors=AT_THE_STORE,
            step_s=60,
            seed=seed,
        )
        (found,) = site.json("fit", "--store", log)
        truths = CAPACITY_MJ_K, loss * sim.STORE_W_K, conduction_w_k / sim.LAYERS * 6**2 / 50
        trials.append(list(zip(found["parameters"].values(), truths)))
    for parameter, own in zip(found["parameters"], zip(*trials)):
        offs = [abs(each["value"] - truth) / each["standard_error"] for each, truth in own]
        told = [abs(each["value"] / truth - 1) for each, truth in own if each["resolved"]]
        print(
            f"{name}, {parameter}: {sum(off <= 1 for off in offs)} and {sum(off <= 2 for off in offs)} "
            f"of {len(offs)} within one and two standard errors; {len(told)} resolved, at worst "
            f"{max(told, default=0):.1%} off."
        )


def systems(folder):
    site = site_with(folder, WITHOUT_LOOP)
    log = logs.write(folder / "year.csv", 365, sensors=WITHOUT_LOOP, step_s=600)
    for year, month in (divmod(2025 * 12 + n, 12) for n in range(4, 16)):
        last = calendar.monthrange(year, month + 1)[1]
        period = ("--from", f"{year}-{month + 1:02}-01", "--to", f"{year}-{month + 1:02}-{last}")
        (found,) = site.json("fit", "--system", log, *period, *LEVELS)
        check = found["prediction"]
        values = " ".join(
            f"{name} {each['value']:.3g}" for name, each in found["parameters"].items()
        )
        print(
            f"{period[1][:7]}: the year {check['predicted_kwh'] / check['measured_kwh'] - 1:+.1%}; {values}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        stores(Path(name), "In operation", ())
        stores(Path(name), "With two days of rest", (4, 5))
        systems(Path(name))
