"""The file readers on spoiled files, on files that try the memory, and on ten times the usual size.

python -m benchmarks.hostile [SEEDS]    seeds for each form of export; 40 take two minutes
"""

import collections
import io
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import SUNWITNESS, measure
from tests import exports, support

SCALED = ("clean", "wincc", "historian_by_tag_at_other_seconds", "home_assistant", "volume_counter")


def main(folder, seeds):
    sys.stdin, codes = io.StringIO(), collections.Counter()
    for name in exports.FORMS:
        for seed in range(seeds):
            with tempfile.TemporaryDirectory() as own:
                codes.update(exports.fuzz(Path(own), name, f"benchmark {name} {seed}"))
    print("Exit codes of commands on spoiled files:", dict(codes))
    plant = ("-c", support.GRAZ, "--state", folder / "state")
    for command, text in (
        (("replay",), ("," * 250_000 + "\n") * 400),
        (("replay",), ("ab," * 19_000 + "\n") * 2000),
        (("design", "--weather"), "LOCATION,x\n" + "1\n" * 5_000_000),
        (("design", "--weather"), '{"a":[' + "[]," * 5_000_000 + "[]]}"),
        (("design", "--days"), "1\n" * 5_000_000),
    ):
        (folder / "odd").write_text(text)
        run = measure(SUNWITNESS, command[0], *plant, *command[1:], folder / "odd")
        print(
            f"{command[0]}: exit {run.code}, {run.seconds:.1f} s, {run.mib:.0f} MiB. {run.output[-90:]}"
        )
    for name in SCALED:
        runs = []
        for days in (6, 60):
            rows = exports.real_days("2017-07-03", days)
            rows = [(t, values) for t, values in rows if sum(values) == sum(values)]
            site, files = exports.site_with(folder / f"{name}-{days}", exports.FORMS[name], rows)
            runs.append(measure(SUNWITNESS, "replay", "-c", site.config, *files))
        print(name, *(f"exit {run.code}, {run.seconds:.1f} s, {run.mib:.0f} MiB;" for run in runs))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), int(sys.argv[1]) if sys.argv[1:] else 40)
