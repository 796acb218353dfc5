"""The daemon: read the sources, feed the monitor, commit."""

import logging
from pathlib import Path

from agent.config.plant import Plant
from agent.daemon.clock import Clock
from agent.record.recorder import Recorder
from agent.sources.hub import Hub
from agent.store.database import Store, sole_writer

log = logging.getLogger("sunwitness")


def run(plant: Plant, state: Path, clock: Clock) -> None:
    with Hub(plant) as hub, sole_writer(state), Store(state, plant.site.id, create=True) as store:
        recorder = Recorder(plant, store, live=True)
        log.info("Watching %s; state in %s.", plant.site.id, state)
        for n, t in enumerate(clock.ticks(plant.agent.poll_s)):
            recorder.add(t, plant.rows(hub.read(t)))
            if recorder.pending or n == 0 or recorder.has_new_baselines():
                recorder.commit()
        recorder.commit()
        log.info("Stopped.")
