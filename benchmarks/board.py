"""The Graz year on MicroPython's heap, and in 32-bit arithmetic.

python -m benchmarks.board
"""

import tempfile
from pathlib import Path

from tests import board, micropython, support


def total(events, key):
    return sum(item[key] or 0 for kind, item in events if kind == "day")


def fits(folder, heap_kb):
    try:
        return micropython.run(folder, board.DRIVER, heap_kb)
    except RuntimeError:
        return None


def main(folder):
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
    for heap_kb in range(128, 63, -8):
        if not (events := fits(folder, heap_kb)):
            print(f"It does not fit {heap_kb} kB.")
            break
        print(
            f"The year runs in {heap_kb} kB, with at most {events[-1][1] / 1024:.1f} kB live.",
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
