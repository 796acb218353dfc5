"""Move tables of English text to files, from which a board reads one row when an alarm needs it."""

import ast
import json
from pathlib import Path

from .modules import Global, Module, assigned_name

# Each is a dict of literals, which the board uses only as `FlashTable` allows.
TABLES = (
    Global("iomodel.findings", "SENTENCES"),
    Global("iomodel.findings", "ADVICE"),
    Global("iomodel.kinds", "KINDS"),
)


def move_to_files(module: Module, folder: Path) -> None:
    """Write the module's tables into the folder, and put a `FlashTable` in the place of each."""
    for statement in list(module.tree.body):
        name = assigned_name(statement)
        if not isinstance(statement, ast.Assign) or (module.name, name) not in TABLES:
            continue
        table = ast.literal_eval(statement.value)
        rows = [json.dumps(row) for row in table.items()]
        row_bytes = max(len(row) for row in rows) + 1
        file_name = f"{name}.rows".lower()
        padded = "".join(row.ljust(row_bytes - 1) + "\n" for row in rows)
        (folder / file_name).write_bytes(padded.encode())
        call = f"FlashTable({file_name!r}, {tuple(table)!r}, {row_bytes})"
        statement.value = ast.parse(call, mode="eval").body
        module.tree.body[:0] = ast.parse("from flash_table import FlashTable").body
