"""Fouling planted in Condat's exchanger, and a leaking store in the simulator.

python -m benchmarks.downstream
"""

import json
import tempfile
from pathlib import Path

import numpy as np

from agent.config.plant import load
from agent.logfiles.samples import Reading
from agent.simulator.plant import STORE_W_K
from agent.views import downstream
from iomodel import Monitor
from tests import support
from tests.simulated import Trial


class Condat:
    """January to May, not commissioned."""

    def __init__(self, path):
        self.plant = load(support.CONDAT)
        self.data = Reading(self.plant, [path]).consume(
            lambda rows: np.array([[t, *v] for t, v in rows])
        )
        self.column = {name: n for n, name in enumerate(self.plant.arrays[0].sensors, 1)}
        self._saved = {}

    def foul(self, data, share):
        """The same heat through less UA: the whole primary loop runs that much hotter."""
        hot_in, hot_out, cold_in, cold_out, flow = (
            data[:, self.column[name]]
            for name in ("t_out", "t_hx_out", "t_sink", "t_secondary_out", "flow_secondary")
        )
        one = hot_in - cold_out
        other = hot_out - cold_in
        on = (flow > 5) & (one > 0) & (other > 0)
        one = one[on]
        other = other[on] + 1e-6
        stretch = np.exp(np.log(one / other) * share)  # the ends' ratio at the new UA
        for name in ("t_out", "t_hx_out", "t_in"):
            data[on, self.column[name]] += (one - other) / (stretch - 1) - other

    def raised(self, date, change, days=14):
        """(days after the start, alarm) for all that is raised once `change` has come in."""
        plant = self.plant
        site = self.plant.site
        start = self.plant.calendar.span(date, None)[0]
        monitor = Monitor(site.latitude, site.longitude, plant.arrays, plant.calendar)
        times = self.data[:, 0]

        def feed(data):
            blocks = (block.T.tolist() for block in np.array_split(data, len(data) // 500))
            return [event for t, *columns in blocks for event in monitor.add_many(t, [columns])]

        if date not in self._saved:
            feed(self.data[times < start])
            self._saved[date] = json.dumps(monitor.snapshot())
        monitor.restore(json.loads(self._saved[date]))
        data = self.data[(times >= start) & (times <= start + days * 86400)]
        change(data)
        return [((a["raised_at"] - start) / 86400, a) for kind, a in feed(data) if kind == "raised"]


def leaking_store(seed, factor=1.4):
    """The coefficient found in three healthy weeks, and the days from its rise to store_loss."""
    trial = Trial(seed=seed).run(24 * 21, step_s=120)
    found = downstream.references(trial.days)["store"]["ua_w_k"]
    start = trial.t
    trial.condition.store_loss = factor
    trial.run(24 * 30, step_s=120)
    return found, [
        ((a["raised_at"] - start) / 86400, a["kind"])
        for a in trial.raised()
        if a["kind"] != "stagnation"
    ]


def main(folder):
    condat = Condat(
        support.cut(support.CONDAT_YEAR, folder / "c.csv", "", "2020-05-31 22:00", header_lines=2)
    )
    for date in ("01-25", "02-05", "02-20", "03-05", "03-20", "04-01", "04-15", "05-01", "05-15"):
        raised = condat.raised(f"2020-{date}", lambda data: condat.foul(data, 0.7))
        print(
            date,
            [
                (round(days, 1), a["kind"])
                for days, a in raised
                if a["kind"] not in ("data_gap", "no_offtake")
            ],
        )
    for seed in range(6):
        found, raised = leaking_store(seed)
        print(f"Seed {seed}: {found:.1f} W/K for {STORE_W_K}; after a 40 % rise: {raised}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
