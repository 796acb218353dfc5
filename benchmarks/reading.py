"""`replay` on ten times the rows, and on files that must be refused at once.

python -m benchmarks.reading
"""

import gzip
import tempfile
from pathlib import Path

from benchmarks.timing import SUNWITNESS, measure
from tests import support


def logs():
    """Each file's name and content."""
    header, *year = support.GRAZ_YEAR.read_bytes().splitlines()
    tenth = year[200_000 : 200_000 + len(year) // 10]
    yield "a tenth of the year", b"\n".join([header, *tenth])
    yield "the year", b"\n".join([header, *year])
    yield "a tenth, newest first", b"\n".join([header, *reversed(tenth)])
    yield "the year, newest first", b"\n".join([header, *reversed(year)])
    yield "a line of 200 MB", header + b"\n" + b"9" * 200_000_000
    yield "a gzip file that unpacks to 1 GB", gzip.compress(header + b"\n" * 10**9)


def main():
    for name, content in logs():
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, "log.csv")
            log.write_bytes(content)
            state = Path(folder, "state")
            run = measure(SUNWITNESS, "replay", "-c", support.GRAZ, "--state", state, log)
        print(f"{name}: {run.seconds:.2f} s, {run.mib:.0f} MiB, exit {run.code}")


if __name__ == "__main__":
    main()
