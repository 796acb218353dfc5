"""Feed the rows of logger files through the monitor."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from agent.record.backfill import Backfill
from agent.record.recorder import Recorder

Samples = Iterator[tuple[float, list[float]]]
BATCH = 2000  # events held in memory before they are written


@dataclass
class Tally:
    new_rows: int = 0
    older_rows: int = 0
    filled_intervals: int = 0


def feed(recorder: Recorder, samples: Samples, flush: Callable[[], None]) -> Tally:
    """`flush` is called to write the pending events whenever enough have gathered."""
    tally, monitor, rows = Tally(), recorder.monitor, recorder.plant.rows
    seen_until, backfill = monitor.sampler.last_t or 0, Backfill(recorder)

    def flush_late() -> None:
        if late := sum(kind == "late" for kind, _ in recorder.pending):
            tally.filled_intervals += late
            flush()

    for t, values in samples:
        if t > seen_until:
            samples = itertools.chain([(t, values)], samples)
            break
        tally.older_rows += 1
        backfill.add(t, rows(values))
        if len(recorder.pending) > 10 * BATCH:
            flush_late()
    backfill.finish()
    flush_late()

    add, count = monitor.add, 0
    for count, (t, values) in enumerate(samples, 1):  # noqa: B007
        if events := add(t, rows(values)):
            recorder.pending += events
            if len(recorder.pending) > BATCH or monitor.upto >= recorder.commission_at:
                flush()
    recorder.pending += monitor.finish()
    tally.new_rows = count
    return tally


def replay(recorder: Recorder, samples: Samples) -> Tally:
    """All in one transaction, so that an error on the way leaves the store as it was."""
    with recorder.store.transaction():
        if recorder.has_new_baselines():
            recorder.flush()
        tally = feed(recorder, samples, recorder.flush)
        if tally.new_rows or recorder.pending:
            recorder.flush()
    return tally
