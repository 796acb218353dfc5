"""The steps from the sources and one plant's settings to the board's files."""

import ast
import runpy
import shutil
import tempfile
from pathlib import Path

import mpy_cross

from . import constants, linking, tables, typing_only, unused
from .modules import Module, read, read_package

ROOT = Path(__file__).parents[2]
FIRMWARE = ROOT / "hardware/firmware"

# Code that stays refers to these modules, on paths that a board never takes.
LEFT_OUT = (
    "iomodel.design",  # The settings bring the data sheet's baseline.
    "iomodel.meter",  # The heat always comes from the flow meter.
    "iomodel.accounts.exchanger",  # There are no inputs for the secondary side.
    "iomodel.accounts.store",  # There are no inputs for the store.
)


def build(settings: Path, folder: Path) -> None:
    """Write all that a board needs into the folder, but for its credentials and umqtt."""
    folder.mkdir(parents=True, exist_ok=True)
    firmware = [read(file, Path(file.name)) for file in sorted(FIRMWARE.glob("*.py"))]
    firmware.append(read(settings, Path("settings.py")))
    package = read_package(ROOT / "iomodel")
    for module in [*firmware, *package.values()]:
        typing_only.remove(module)
        tables.move_to_files(module, folder)
    _fix_rules(package["iomodel.rules"], settings)
    core = linking.link(package, firmware, LEFT_OUT)
    constants.inline(core)
    unused.remove(core, firmware)
    for module in [core, *firmware]:
        _write(module, folder)


def compile_file(source: Path, target: Path) -> None:
    """Level 3 leaves out assertions and line numbers."""
    target.parent.mkdir(parents=True, exist_ok=True)
    compiler = mpy_cross.run("-O3", "-s", source.name, "-o", str(target), str(source))
    if compiler.wait():
        raise SyntaxError(f"MicroPython cannot compile {source}")


def _fix_rules(rules: Module, settings: Path) -> None:
    """`rules_for` imports by name, which cannot be linked. So its result takes its place."""
    monitor = runpy.run_path(str(settings))["monitor"]()
    (watch,) = monitor.watches
    classes = [type(rule) for rule in watch.rules]
    names = ", ".join(rule.__name__ for rule in classes)
    lines = [f"from {rule.__module__} import {rule.__name__}" for rule in classes]
    # Settings that are copied to the board alone could otherwise lack a rule, unnoticed.
    lines.append(f"if tuple(sensors) != {watch.book.array.sensors}:")
    lines.append("    raise ValueError('iomodel was built for other sensors. Run make firmware.')")
    lines.append(f"return [{names}]")
    for statement in rules.tree.body:
        if isinstance(statement, ast.FunctionDef) and statement.name == "rules_for":
            statement.body = ast.parse("\n".join(lines)).body


def _write(module: Module, folder: Path) -> None:
    if module.name == "main":  # MicroPython starts main.py, but not main.mpy.
        shutil.copy(FIRMWARE / module.path, folder)
        return
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, module.name + ".py")
        source.write_text(ast.unparse(module.tree), encoding="utf-8")
        compile_file(source, folder / module.path.with_suffix(".mpy"))
