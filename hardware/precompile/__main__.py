"""python -m hardware.precompile out/settings.py out/firmware"""

import argparse
from pathlib import Path

from .build import build

parser = argparse.ArgumentParser(description="Build the files that a board runs.")
parser.add_argument("settings", type=Path, help="the file that `sunwitness firmware` wrote")
parser.add_argument("folder", type=Path, help="where the board's files go")
arguments = parser.parse_args()
if not arguments.settings.is_file():
    parser.error(f"{arguments.settings} does not exist. `sunwitness firmware` writes it.")
build(arguments.settings, arguments.folder)
