"""How many small wrong edits of the guarantee, the record and the physics the tests notice.

python -m benchmarks.mutations [SEED] [COUNT]    60 edits, a third from each of the three

The edits are drawn evenly from all that `benchmarks.mutants` can make. Those in `KNOWN_MISTAKES`
are always tried too, and counted apart. All work is done on temporary copies of the tree.
"""

import ast
import contextlib
import importlib.util
import os
import queue
import random
import re
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from benchmarks import mutants
from benchmarks.known_mistakes import KNOWN_MISTAKES

ROOT = Path(__file__).parent.parent
WORKERS = 2
# A mutant may loop without end. These limits are several times what sound code needs.
QUICK_LIMIT_S = 180
FULL_LIMIT_S = 1800
MEMORY_LIMIT_BYTES = 4 * 2**30
TIMED_OUT = "the time limit"

# The modules that `iomodel/__init__.py` lists as physics.
PHYSICS_MODULES = [
    "sun", "mounting", "irradiance", "cell", "collector", "iam", "fluids", "fluid_tables",
    "exchanger", "array", "loop", "operated", "twin", "regression", "design", "calibration",
]  # fmt: skip


class Area(NamedTuple):
    name: str
    modules: list[str]
    own_tests: list[str]
    other_tests: list[str]  # Those that could notice too, with the likeliest first.


class Stage(NamedTuple):
    """One run of pytest."""

    tests: list[str]
    quick: bool


def files(pattern):
    return sorted(str(path.relative_to(ROOT)) for path in ROOT.glob(pattern))


def tests_in(*folders):
    return [path for folder in folders for path in files(f"tests/{folder}/**/test_*.py")]


def tests_that_mention(pattern):
    return [path for path in tests_in(".") if re.search(pattern, (ROOT / path).read_text())]


GUARANTEE = Area(
    name="guarantee",
    modules=files("agent/guarantee/*.py"),
    own_tests=tests_in("agent/guarantee"),
    other_tests=tests_that_mention(r'guarantee|power.check|"verify"|"bundle"|three_faults'),
)
# The tests of devices, of the store's models and of the board are left out: they keep no record,
# or only pass through it as all the others do.
RECORD = Area(
    name="record",
    modules=files("agent/record/*.py"),
    own_tests=tests_in("agent/record"),
    other_tests=tests_in(
        "agent/commands",
        "agent/intake",
        "agent/database",
        "agent/daemon",
        "agent/guarantee",
        "agent/fitting",
        "agent/views",
        "agent/outputs",
        "agent/logfiles",
        "agent/onboarding",
        "agent/words",
        "agent/web",
    ),
)
# The tests of devices, files, outputs, pages and the database are left out: they hold no figure of
# the models to a reference.
PHYSICS = Area(
    name="physics",
    modules=[f"iomodel/{name}.py" for name in PHYSICS_MODULES],
    own_tests=tests_in("iomodel"),
    other_tests=tests_in(
        "agent/config",
        "agent/fitting",
        "agent/views",
        "agent/system",
        "agent/onboarding",
        "agent/guarantee",
        "agent/record",
        "hardware",
        "deploy",
    ),
)
AREAS = (GUARANTEE, RECORD, PHYSICS)


def draw(seed, count):
    dice = random.Random(seed)
    drawn = []
    for place, area in enumerate(AREAS):
        possible = []
        for path in area.modules:
            possible += mutants.edits(path, (ROOT / path).read_text())
        share = len(range(place, count, len(AREAS)))
        print(f"{area.name}: {share} of {len(possible)} possible edits")
        drawn += [edit.mutant() for edit in dice.sample(possible, share)]
    return drawn


def stages(path):
    """The tests that could notice an edit of that module, from the likeliest and quickest on."""
    (area,) = [area for area in AREAS if path in area.modules]
    namesakes = [test for test in area.own_tests if Path(path).stem in Path(test).stem]
    own = namesakes + [test for test in area.own_tests if test not in namesakes]
    others = [test for test in area.other_tests if test not in own]
    ordered = [
        Stage(namesakes, quick=True),
        Stage(own, quick=True),
        Stage(others, quick=True),
        Stage(own, quick=False),
        Stage(others, quick=False),
    ]
    return [stage for stage in ordered if stage.tests]


class Copy:
    """The working tree with its git history in another folder, for one mutant at a time."""

    def __init__(self, folder):
        self.root = folder / "tree"
        self._scratch = folder / "scratch"
        subprocess.run(["git", "clone", "-q", "--shared", ROOT, self.root], check=True)
        for name in ("agent", "iomodel", "hardware", "tests", "benchmarks", "deploy", "docs"):
            shutil.rmtree(self.root / name)
            shutil.copytree(ROOT / name, self.root / name)
        (self.root / ".venv").symlink_to(ROOT / ".venv")
        # A mutant is written from its syntax tree, without comments. The sound modules are written
        # in the same way, to show that no test fails for that alone.
        for area in AREAS:
            for path in area.modules:
                self._write(path, ast.unparse(ast.parse((ROOT / path).read_text())))

    def _write(self, path, source):
        file = self.root / path
        file.write_text(source)
        # Python would take the old bytecode for a file of the same size and second.
        Path(importlib.util.cache_from_source(file)).unlink(missing_ok=True)

    @contextlib.contextmanager
    def mutated(self, mutant):
        sound = (self.root / mutant.path).read_text()
        self._write(mutant.path, mutant.source)
        try:
            yield
        finally:
            self._write(mutant.path, sound)

    def first_failure(self, stage):
        """The id of the first test that fails, or None."""
        command = [sys.executable, "-m", "pytest", "-x", "-q", "-rfE", "--tb=no", "--assert=plain"]
        command += ["--hypothesis-profile=unshrunk", f"--basetemp={self._scratch}"]
        if stage.quick:
            command.append("--quick")
        environment = os.environ | {"PYTHONPATH": str(self.root), "CI": ""}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        with subprocess.Popen(
            command + stage.tests,
            cwd=self.root,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        ) as process:
            try:
                output, _ = process.communicate(
                    timeout=QUICK_LIMIT_S if stage.quick else FULL_LIMIT_S
                )
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                return TIMED_OUT
        if process.returncode == 0:
            return None
        failure = re.search(r"^(?:FAILED|ERROR) (tests/[^\s\[]+)", output, re.MULTILINE)
        if failure:
            return failure[1]
        last_line = output.strip().rpartition("\n")[2]
        return f"a crash of pytest: {last_line}"

    def killer(self, mutant):
        """What notices the mutant, or None if it survives."""
        for stage in stages(mutant.path):
            with self.mutated(mutant):
                failure = self.first_failure(stage)
            if failure is None:
                continue
            # Only the quick tests were tried beforehand, and a broken test must not count as a kill.
            is_untried = not stage.quick and failure.startswith("tests/")
            if is_untried and self.first_failure(Stage([failure], quick=False)):
                raise SystemExit(f"{failure} fails without any mutation.")
            return failure
        return None


def survivors(tried, folder):
    idle = queue.Queue()
    for worker in range(WORKERS):
        copy = Copy(folder / str(worker))
        idle.put(copy)
    failure = copy.first_failure(Stage(["tests"], quick=True))
    if failure:
        raise SystemExit(f"The quick tests fail without any mutation, by {failure}.")

    def survives(mutant):
        copy = idle.get()
        start = time.monotonic()
        try:
            killer = copy.killer(mutant)
        finally:
            idle.put(copy)
        result = f"killed by {killer}" if killer else "SURVIVED"
        print(f"{mutant}\n    {result} ({time.monotonic() - start:.0f} s)", flush=True)
        return killer is None

    with ThreadPoolExecutor(WORKERS) as pool:
        survived = list(pool.map(survives, tried))
    return [mutant for mutant, is_alive in zip(tried, survived) if is_alive]


def report(title, tried, alive):
    left = [mutant for mutant in tried if mutant in alive]
    print(f"\n{title}: {len(tried) - len(left)} of {len(tried)} killed.")
    for mutant in left:
        print(f"  Survived: {mutant}")


def main(seed=1, count=60):
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_LIMIT_BYTES, MEMORY_LIMIT_BYTES))
    known = [mistake.mutant(ROOT) for mistake in KNOWN_MISTAKES]
    drawn = draw(seed, count)
    with tempfile.TemporaryDirectory() as folder:
        alive = survivors(drawn + known, Path(folder))
    report("Known mistakes", known, alive)
    report(f"Drawn with seed {seed}", drawn, alive)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
