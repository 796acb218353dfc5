"""Feed the rows of logger files through the monitor."""

import bisect
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from agent.logfiles.samples import Block
from agent.record.backfill import Backfill
from agent.record.recorder import Recorder

BATCH = 2000  # events held in memory before they are written


@dataclass
class Tally:
    new_rows: int = 0
    older_rows: int = 0
    filled_intervals: int = 0


def feed(recorder: Recorder, blocks: Iterator[Block], flush: Callable[[], None]) -> Tally:
    """`flush` is called to write the pending events whenever enough have gathered."""
    tally, monitor, deal = Tally(), recorder.monitor, recorder.plant.rows
    seen_until, backfill = monitor.sampler.last_t or 0, Backfill(recorder)

    def flush_late(more_than: int) -> None:
        if (late := sum(kind == "late" for kind, _ in recorder.pending)) > more_than:
            tally.filled_intervals += late
            flush()

    for times, columns in blocks:
        done = bisect.bisect_right(times, seen_until)
        if done:
            backfill.add_many(times[:done], deal([column[:done] for column in columns]))
            tally.older_rows += done
            flush_late(10 * BATCH)
        while done < len(times):
            if not tally.new_rows:
                backfill.finish()
                flush_late(0)
            # A commissioning period ends with its last sample, as it does in the daemon.
            end = min(len(times), bisect.bisect_left(times, recorder.commission_at, done) + 1)
            recorder.pending += monitor.add_many(
                times[done:end], deal([c[done:end] for c in columns])
            )
            tally.new_rows, done = tally.new_rows + end - done, end
            if len(recorder.pending) > BATCH or monitor.upto >= recorder.commission_at:
                flush()
    if not tally.new_rows:
        backfill.finish()
        flush_late(0)
    recorder.pending += monitor.finish()
    return tally


def replay(recorder: Recorder, blocks: Iterator[Block]) -> Tally:
    """All in one transaction, so that an error on the way leaves the store as it was."""
    with recorder.store.transaction():
        if recorder.has_new_baselines():
            recorder.flush()
        tally = feed(recorder, blocks, recorder.flush)
        if tally.new_rows or recorder.pending:
            recorder.flush()
    return tally
