"""The Graz year on MicroPython's heap, and in 32-bit arithmetic.

python -m benchmarks.board             takes about a quarter of an hour
python -m benchmarks.board firmware    only the whole firmware's heap, over four days
"""

import sys
import tempfile
from pathlib import Path

from tests import board, micropython, support


def total(events, key):
    return sum(item[key] or 0 for kind, item in events if kind == "day")


def firmware(folder):
    _, printed = board.run_firmware(folder)
    _, heap = printed[-1]
    print(
        f"The firmware runs in {micropython.HEAP_KB} kB, with at most {heap['live'] / 1000:.1f} kB "
        f"live, and {heap['peak'] / 1000:.1f} kB with the garbage between two collections."
    )


def year(folder):
    rows = board.graz_rows(support.GRAZ_YEAR)
    board.prepare(folder, rows)
    double, single = (board.on_cpython(folder, rows, single) for single in (False, True))
    for key in ("measured_kwh_m2", "expected_kwh_m2"):
        print(
            f"32-bit floats move the year's {key} by {total(single, key) / total(double, key) - 1:+.6%}."
        )
    changed = sum(
        a.get("verdict") != b.get("verdict") for (_, a), (_, b) in zip(single, double, strict=True)
    )
    print(f"Verdicts changed: {changed}.")
    *_, (_, live) = micropython.run(folder, board.DRIVER)
    print(f"The year runs in {micropython.HEAP_KB} kB, with at most {live / 1000:.1f} kB live.")


if __name__ == "__main__":
    for part in [firmware] if sys.argv[1:] == ["firmware"] else [firmware, year]:
        with tempfile.TemporaryDirectory() as name:
            part(Path(name))
