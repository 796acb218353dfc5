"""The file readers on spoiled files, on files that try the memory, and on ten times the usual size.

python -m benchmarks.hostile [SEEDS]    seeds for each form of export; 40 take two minutes
"""

import collections
import io
import math
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import SUNWITNESS, measure
from tests import exports, support

SCALED = ("clean", "wincc", "historian_by_tag_at_other_seconds", "home_assistant", "volume_counter")


def spoiled_files(seeds):
    sys.stdin = io.StringIO()  # `init` gets no answers to its questions
    codes = collections.Counter()
    for name in exports.FORMS:
        for seed in range(seeds):
            with tempfile.TemporaryDirectory() as own:
                codes.update(exports.fuzz(Path(own), name, f"benchmark {name} {seed}"))
    print("Exit codes of commands on spoiled files:", dict(codes))


def huge_files(folder):
    plant = ("-c", support.GRAZ, "--state", folder / "state")
    path = folder / "odd"
    for command, options, text in (
        ("replay", [], ("," * 250_000 + "\n") * 400),
        ("replay", [], ("ab," * 19_000 + "\n") * 2000),
        ("design", ["--weather"], "LOCATION,x\n" + "1\n" * 5_000_000),
        ("design", ["--weather"], '{"a":[' + "[]," * 5_000_000 + "[]]}"),
        ("design", ["--days"], "1\n" * 5_000_000),
    ):
        path.write_text(text)
        run = measure(SUNWITNESS, command, *plant, *options, path)
        print(f"{command}: {summary(run)}. {run.output[-90:]}")


def ten_times_the_size(folder):
    for name in SCALED:
        runs = []
        for days in (6, 60):
            rows = exports.real_days("2017-07-03", days)
            whole = [(t, values) for t, values in rows if not any(map(math.isnan, values))]
            site, files = exports.site_with(folder / f"{name}-{days}", exports.FORMS[name], whole)
            runs.append(measure(SUNWITNESS, "replay", "-c", site.config, *files))
        print(name, *(f"{summary(run)};" for run in runs))


def summary(run):
    return f"exit {run.code}, {run.seconds:.1f} s, {run.mib:.0f} MiB"


if __name__ == "__main__":
    spoiled_files(seeds=int(sys.argv[1]) if sys.argv[1:] else 40)
    with tempfile.TemporaryDirectory() as temporary:
        huge_files(Path(temporary))
        ten_times_the_size(Path(temporary))
