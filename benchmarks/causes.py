"""The cause that yield alarms name, for faults planted in the simulator's own physics.

python -m benchmarks.causes
"""

import collections
import multiprocessing
import tempfile
from pathlib import Path

from agent.database.connection import Database
from agent.record.baseline_choice import as_baseline
from tests import logs
from tests.simulated import MAY, Trial

# name: the right cause, and the plant's condition
FAULTS = {
    "8 % less light": ("optical", {"optics": 0.92}),
    "20 % less light": ("optical", {"optics": 0.8}),
    "30 % more heat loss": ("thermal", {"heat_loss": 1.3}),
    "70 % more heat loss": ("thermal", {"heat_loss": 1.7}),
    "Flow at 70 %": ("operation", {"flow": 0.7}),
    "Flow at 30 %": ("operation", {"flow": 0.3}),
    "Flow at 20 %": ("operation", {"flow": 0.2}),
    "Starts and stops 25 K higher": ("operation", {"start_k": 33, "stop_k": 27}),
    "Nothing": ("operation", {}),
}
START_DAYS = (-50, 25, 70, 130)  # Counted from the first of May.
SEEDS = (2, 3, 4)


def commissioned(folder):
    site = logs.replayed(folder, "", 25)
    site.ok("commission", "--from", "2025-05-01", "--to", "2025-05-24", "--effective", "2025-01-01")
    with Database(site.state, "demo") as database:
        return {"field": [as_baseline(each) for each in database.baselines.read()]}


def causes(baselines, name, start_day, seed):
    """The latest cause of each yield alarm in the eight days after the fault."""
    trial = Trial(MAY + start_day * 86400, seed, baselines=baselines).run(24 * 6, step_s=120)
    vars(trial.condition).update(FAULTS[name][1])
    trial.run(24 * 8, step_s=120)
    said = {a["kind"]: a["cause"] for _, a in trial.events if a["kind"].startswith("yield_")}
    return sorted(set(said.values()))


def main():
    with tempfile.TemporaryDirectory() as folder:
        baselines = commissioned(Path(folder))
    print(
        "| Planted | Optical | Thermal | Unclear | Operation | No alarm |\n|---|--:|--:|--:|--:|--:|"
    )
    with multiprocessing.Pool(2) as pool:
        for name in FAULTS:
            trials = [(baselines, name, day, seed) for day in START_DAYS for seed in SEEDS]
            found = collections.Counter(
                c for each in pool.starmap(causes, trials) for c in each or [""]
            )
            counts = (found[c] for c in ("optical", "thermal", "array", "operation", ""))
            print("|", name, "|", " | ".join(map(str, counts)), "|", flush=True)


if __name__ == "__main__":
    main()
