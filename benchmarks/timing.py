"""Wall time and peak memory of a command."""

import compileall
import json
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple

SUNWITNESS = Path(sys.executable).with_name("sunwitness")

# A child inherits its parent's peak memory, so a small process in between starts the command.
_LAUNCHER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
print(json.dumps([time.perf_counter() - start, peak, done.returncode, done.stdout or done.stderr]))
"""


class Run(NamedTuple):
    seconds: float
    mib: float
    code: int
    output: str


def compile_all():
    """As pip does. Compiling at each start would cost time and memory."""
    root = Path(__file__).parent.parent
    for folder in (root / "agent", root / "iomodel", sysconfig.get_path("purelib")):
        compileall.compile_dir(folder, quiet=2, workers=0)


def measure(*command):
    return Run(
        *json.loads(subprocess.check_output([sys.executable, "-S", "-c", _LAUNCHER, *command]))
    )
