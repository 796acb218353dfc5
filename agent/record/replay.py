"""Feed the rows of logger files through the monitor."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from agent.record.recorder import Recorder

Samples = Iterable[tuple[float, list[float]]]
BATCH = 2000  # events held in memory before they are written


@dataclass
class Tally:
    new_rows: int = 0
    older_rows: int = 0


def feed(recorder: Recorder, samples: Samples, flush: Callable[[], None]) -> Tally:
    """`flush` is called to write the pending events whenever enough have gathered."""
    tally, monitor = Tally(), recorder.monitor
    seen_until = monitor.sampler.last_t or 0
    add, rows = monitor.add, recorder.plant.rows
    for t, values in samples:
        if t <= seen_until:
            tally.older_rows += 1
            continue
        tally.new_rows += 1
        if events := add(t, rows(values)):
            recorder.pending += events
            if len(recorder.pending) > BATCH or monitor.upto >= recorder.commission_at:
                flush()
    recorder.pending += monitor.finish()
    return tally


def replay(recorder: Recorder, samples: Samples) -> Tally:
    """All in one transaction, so that an error on the way leaves the store as it was."""
    with recorder.store.transaction():
        if recorder.has_new_baselines():
            recorder.flush()
        tally = feed(recorder, samples, recorder.flush)
        if tally.new_rows:
            recorder.flush()
    return tally
