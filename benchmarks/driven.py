"""The daemon in a process of its own, on a clock that the benchmark drives through a pipe."""

import subprocess
import sys
from pathlib import Path


class Driven:
    def __init__(self, site):
        line = [sys.executable, "-m", "benchmarks.driven", site.config, site.state]
        self.process = subprocess.Popen(
            line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.process.stdout.readline()

    def sample(self, t):
        """Returns once the daemon has dealt with that sample; False if it has died."""
        try:
            print(t, file=self.process.stdin, flush=True)
        except BrokenPipeError:
            return False
        return bool(self.process.stdout.readline())

    def stop(self):
        self.process.communicate()


def proc(process, file, key):
    lines = Path(f"/proc/{process.pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(key))


if __name__ == "__main__":
    import agent.commands.run  # noqa: F401  (so that its imports count toward the memory)
    from agent.config.plant import load
    from agent.daemon import loop
    from agent.daemon.clock import Tick

    class PipeClock:
        def ticks(self, poll_s):
            print(flush=True)
            for line in sys.stdin:
                yield Tick(float(line), float(line))
                print(flush=True)  # The empty line tells the benchmark that the sample is done.

    config = Path(sys.argv[1])
    state = Path(sys.argv[2])
    loop.run(load(config), state, PipeClock(), page="[web]" in config.read_text())
