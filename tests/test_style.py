"""What the linter cannot hold by itself."""

import ast
import re

import pytest

from tests.support import ROOT

FOLDERS = ("agent", "iomodel", "hardware", "tests", "benchmarks")
UNFORMATTED = re.compile(r"#\s*fmt:\s*(skip|off)$")
COLLECTIONS = (ast.List, ast.Tuple, ast.Set, ast.Dict)
LOGIC = (ast.Lambda, ast.IfExp, ast.BoolOp, ast.Compare, ast.NamedExpr)


def sources():
    for folder in FOLDERS:
        for path in sorted((ROOT / folder).rglob("*.py")):
            yield path.relative_to(ROOT), path.read_text()


def is_table(node):
    """A literal collection that is given one name, or the cases of a test. It decides nothing."""
    match node:
        case ast.Assign(targets=[ast.Name()]) | ast.AnnAssign():
            has_the_form = isinstance(node.value, COLLECTIONS)
        case ast.Call(func=ast.Attribute(attr="parametrize")):
            has_the_form = True
        case _:
            has_the_form = False
    return has_the_form and not any(isinstance(part, LOGIC) for part in ast.walk(node))


def unformatted_code(source):
    """The numbers of the lines that keep the formatter from something other than a table."""
    lines = enumerate(source.splitlines(), 1)
    marked = [number for number, line in lines if UNFORMATTED.search(line)]
    if not marked:
        return []
    table_ends = {node.end_lineno for node in ast.walk(ast.parse(source)) if is_table(node)}
    return [number for number in marked if number not in table_ends]


@pytest.mark.parametrize(
    ("code", "is_allowed"),
    [
        ("A = [1, 2,\n 3]", True),
        ("A: dict[str, int] = {'a': 1}", True),
        ("a, b = (1, 2)", False),
        ("a = f(1,\n 2)", False),
        ("a = [1 if b else 2]", False),
    ],
)
def test_what_counts_as_a_table(code, is_allowed):
    assert (unformatted_code(code + "  # fmt: skip") == []) == is_allowed


def test_the_formatter_is_kept_only_from_tables():
    places = [
        f"{path}:{number}" for path, source in sources() for number in unformatted_code(source)
    ]
    assert not places, "Let the formatter wrap these:\n" + "\n".join(places)


def private_imports(source):
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)]
    names = [alias.name for node in imports for alias in node.names]
    return [name for name in names if name.startswith("_") and not name.endswith("__")]


def test_what_counts_as_a_private_import():
    assert private_imports("from .a import b as _b, _c, __version__") == ["_c"]


def test_no_module_imports_a_private_name():
    """Ruff refuses that only between top-level packages, and not within `agent` or `iomodel`."""
    found = [f"{path}: {name}" for path, source in sources() for name in private_imports(source)]
    assert found == []
