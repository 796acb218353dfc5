"""The Graz year from file to stored days and power check, beside SunPeek, both on one core.

python -m benchmarks.speed [VENV]    SunPeek is installed into VENV, by default out/sunpeek
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import SUNWITNESS, compile_all, measure
from tests import support

ROUNDS = 5
SUNPEEK = """
import sys
from sunpeek.common.utils import DatetimeTemplates
from sunpeek.core_methods.power_check.wrapper import run_power_check
from sunpeek.data_handling.wrapper import use_csv
from sunpeek.demo.demo_plant_script import get_demo_plant_nodata

plant = get_demo_plant_nodata()
order = DatetimeTemplates.year_month_day
use_csv(plant, csv_files=[sys.argv[1]], timezone="utc", datetime_template=order)
print(run_power_check(plant, method=["iso"], formula=[1]).output.plant_output.n_intervals)
"""


def install_sunpeek(venv):
    if not (venv / "bin/python").exists():
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    packages = ["sunpeek==0.7.31", "sunpeek-exampledata==0.2.1"]
    subprocess.run(
        [venv / "bin/pip", "install", "--quiet", *packages], check=True, stderr=subprocess.DEVNULL
    )


def measure_or_exit(*command):
    run = measure(*command)
    if run.code:
        sys.exit(run.output)
    return run


def main(venv):
    install_sunpeek(venv)
    compile_all()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    time_ratios = []
    memory_ratios = []
    for _ in range(ROUNDS):
        theirs = measure_or_exit(venv / "bin/python", "-c", SUNPEEK, support.GRAZ_YEAR)
        with tempfile.TemporaryDirectory() as state:
            plant = ("-c", support.GRAZ, "--state", state)
            replay = measure_or_exit(SUNWITNESS, "replay", *plant, support.GRAZ_YEAR)
            check = measure_or_exit(SUNWITNESS, "power-check", *plant, "--json")
        mib = max(replay.mib, check.mib)
        time_ratios.append(theirs.seconds / (replay.seconds + check.seconds))
        memory_ratios.append(theirs.mib / mib)
        their_hours = theirs.output.split()[-1]
        our_hours = json.loads(check.output)[0]["intervals"]
        print(
            f"SunPeek {theirs.seconds:.1f} s, {theirs.mib:.0f} MiB, {their_hours} hours. "
            f"Sunwitness {replay.seconds:.2f} + {check.seconds:.2f} s, {mib:.0f} MiB, "
            f"{our_hours} hours."
        )
    print(
        f"Median: {statistics.median(time_ratios):.1f} times as fast, "
        f"in 1/{statistics.median(memory_ratios):.0f} of the memory."
    )


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "out/sunpeek"))
