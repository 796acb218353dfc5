"""The daemon: read the sources, feed the monitor, commit, and let the outputs know."""

import logging
import time
from contextlib import ExitStack
from pathlib import Path

from agent.config.plant import Plant
from agent.daemon.clock import Clock
from agent.daemon.feeds import open_feed
from agent.daemon.keeper import Keeper
from agent.outputs.post import Post
from agent.store.database import sole_writer

log = logging.getLogger("sunwitness")


def run(plant: Plant, state: Path, clock: Clock) -> None:
    with ExitStack() as stack:
        stack.enter_context(sole_writer(state))
        post = Post(plant, state)
        feed = stack.enter_context(open_feed(plant))
        keeper = Keeper(plant, state, post)
        stack.callback(keeper.close)
        stack.callback(keeper.save, 0, now=True)  # the open interval, and the last deliveries
        post.start()
        stack.callback(post.stop)
        log.info("Watching %s; state in %s.", plant.site.id, state)
        for tick in clock.ticks(plant.agent.poll_s):
            feed.step(tick, keeper)
            keeper.save(tick.steady)
            post.sampled_at = time.monotonic()
    log.info("Stopped.")
