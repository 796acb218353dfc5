"""Whatever a user of the released library could name is still there."""

import json
import subprocess
import sys

from tests import releases, support

# These existed only for speed or to save heap, and the manual never offered them.
REMOVED = (
    "iomodel.columns",
    "iomodel.fold.Fold.is_plain",
    "iomodel.fold.Fold.needs_preview",
    "iomodel.fold.Fold.sweep",
    "iomodel.further_findings",
    "iomodel.measured_light",
    "iomodel.regression_fit",
    "iomodel.rules.loop_fallback",
    "iomodel.sampler.STRETCH",
    # These were the running state of two tests that are now screens of their own.
    "iomodel.rules.readings.ReadingsRule.dark_s",
    "iomodel.rules.readings.ReadingsRule.last_c",
    "iomodel.rules.readings.ReadingsRule.zero_s",
)

# Prints the names that the iomodel of the working folder defines. A module's imports count only
# for the current code, where a name may have moved and be imported back.
LISTING = """
import ast, importlib, inspect, json, pkgutil, sys, textwrap
import iomodel

def assigned(nodes):
    return [n for node in nodes for n in ast.walk(node) if isinstance(getattr(n, "ctx", 0), ast.Store)]

def defined(module):
    names = set(getattr(module, "__all__", ()))
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, (ast.FunctionDef, ast.ClassDef)):
            names.add(node.name)
        elif isinstance(node, (ast.Assign, ast.AnnAssign)):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names.update(n.id for n in assigned(targets) if isinstance(n, ast.Name))
        elif isinstance(node, ast.ImportFrom):
            names.update(alias.name for alias in node.names if alias.asname == alias.name)
    return names - {"TYPE_CHECKING"}

def attributes(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("iomodel")]
    trees = [ast.parse(textwrap.dedent(inspect.getsource(base))) for base in own]
    return {n.attr for n in assigned(trees) if ast.unparse(getattr(n, "value", n)) == "self"}

def names_in(path, thing):
    yield path
    if inspect.isfunction(thing):
        for place, name in enumerate(inspect.signature(thing).parameters):
            yield f"{path}({place}: {name})"
    elif inspect.isclass(thing) and thing.__module__.startswith("iomodel"):
        for name in {*dir(thing), *attributes(thing)}:
            if name == "__init__" or not name.startswith("_"):
                yield from names_in(f"{path}.{name}", getattr(thing, name, None))

found = []
for path in ["iomodel"] + [m.name for m in pkgutil.walk_packages(iomodel.__path__, "iomodel.")]:
    module = importlib.import_module(path)
    found.append(path)
    for name in defined(module) if sys.argv[1] == "released" else dir(module):
        if not name.startswith("_"):
            found += names_in(f"{path}.{name}", getattr(module, name))
print(json.dumps(found))
"""


def public_names(folder, which):
    printed = subprocess.check_output([sys.executable, "-c", LISTING, which], cwd=folder)
    return set(json.loads(printed))


def was_removed(name):
    return any(name == gone or name.startswith((gone + ".", gone + "(")) for gone in REMOVED)


def test_every_released_name_and_argument_is_still_there(tmp_path):
    released = public_names(releases.checked_out(releases.FORMAT_3, tmp_path), "released")
    assert {
        "iomodel.Monitor.add(2: rows)",
        "iomodel.rules.yields.YieldRule.level",
        "iomodel.rules.loop_fallback",
    } <= released
    lost = released - public_names(support.ROOT, "current")
    assert sorted(name for name in lost if not was_removed(name)) == []


def test_the_pressure_rule_is_still_found_among_the_hazards():
    from iomodel.rules import hazards, pressure

    assert hazards.PressureRule is pressure.PressureRule
