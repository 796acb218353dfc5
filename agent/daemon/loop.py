"""The daemon: read the sources, feed the monitor, commit, and let the outputs know."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from agent.config.plant import Plant
from agent.daemon import systemd
from agent.daemon.clock import Clock
from agent.daemon.committer import Committer
from agent.daemon.feeds import open_feed
from agent.daemon.settling import Settling
from agent.database.connection import sole_writer
from agent.errors import Failure
from agent.outputs.dispatcher import Dispatcher
from agent.record.recorder import Latest

log = logging.getLogger("sunwitness")


def run(plant: Plant, state: Path, clock: Clock, page: bool = False) -> None:
    with ExitStack() as stack:
        stack.enter_context(sole_writer(state))
        dispatcher = Dispatcher(plant, state)
        feed = stack.enter_context(open_feed(plant))
        committer = Committer(plant, state, dispatcher)
        stack.callback(committer.close)
        stack.callback(committer.save)  # the open interval, and the last deliveries
        dispatcher.start(committer.recorder.database)
        stack.callback(dispatcher.stop)
        settling = Settling(plant, state)
        stack.callback(settling.stop)
        latest: Latest | None = None
        if page:
            _serve(stack, plant, state, lambda: latest)
        log.info("Watching %s; state in %s.", plant.site.id, state)
        for tick in clock.ticks(plant.agent.poll_s):
            ahead_s = tick.wall - time.time()
            feed.step(tick, committer)
            committer.save(tick)
            settling.follow(committer.recorder.database)
            latest = committer.recorder.latest() | {"ahead_s": ahead_s} if page else None
            dispatcher.sampled_at = time.monotonic()
            systemd.notify("READY=1")
        systemd.notify("STOPPING=1")
    log.info("Stopped.")


def _serve(
    stack: ExitStack, plant: Plant, state: Path, latest: Callable[[], Latest | None]
) -> None:
    from agent.web.server import WebServer

    server = WebServer(plant, state, plant.web, latest)
    try:
        log.info("The status page is at %s", stack.enter_context(server).url)
    except Failure as failure:  # a busy port is no reason to leave the plant unwatched
        log.warning("%s", failure)
