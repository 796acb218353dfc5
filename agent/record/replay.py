"""Feed the rows of logger files through the monitor, in one transaction."""

from collections.abc import Iterable
from dataclasses import dataclass

from agent.config.plant import Plant
from agent.record.recorder import Recorder
from agent.store.database import Store

BATCH = 2000  # events held in memory before they are written


@dataclass
class Tally:
    new_rows: int = 0
    older_rows: int = 0


def replay(plant: Plant, store: Store, samples: Iterable[tuple[float, list[float]]]) -> Tally:
    """An error on the way leaves the store as it was."""
    tally = Tally()
    with store.transaction():
        recorder = Recorder(plant, store, live=False)
        if recorder.has_new_baselines():
            recorder.write()
        seen_until = recorder.monitor.sampler.last_t or 0
        add, rows, pending = recorder.monitor.add, plant.rows, recorder.pending
        for t, values in samples:
            if t <= seen_until:
                tally.older_rows += 1
                continue
            tally.new_rows += 1
            if events := add(t, rows(values)):
                pending += events
                if len(pending) > BATCH or recorder.monitor.upto >= recorder.commission_at:
                    recorder.write()
                    pending.clear()
        pending += recorder.monitor.finish()
        if tally.new_rows:
            recorder.write()
    return tally
