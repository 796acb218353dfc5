"""The core under real MicroPython, and under emulated 32-bit floats."""

import ast

import pytest

from tests import board, float32, micropython, support
from tests.board import DAY, FLOW

OUTLET = 4


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    """Graz in May, commissioned, with a loss, a dead meter and a broken sensor planted."""
    folder = tmp_path_factory.mktemp("board")
    rows = board.graz_rows(support.GRAZ_MAY)
    for row in rows[8 * DAY : 11 * DAY]:
        row[FLOW] *= 0.88
    for row in rows[21 * DAY : 22 * DAY]:
        row[FLOW] *= 0
    for row in rows[26 * DAY : 26 * DAY + DAY // 2]:
        row[OUTLET] = 888.8
    site = support.Site(support.GRAZ, folder / "state")
    site.ok("replay", support.GRAZ_MAY)
    site.ok("commission", "--from", "2017-05-01", "--to", "2017-05-31", "--effective", "2017-05-05")
    board.prepare(folder, rows, site)
    return folder, rows, board.on_cpython(folder, rows)


def test_a_month_in_a_boards_heap_gives_the_days_and_alarms_of_cpython(month):
    folder, _, expected = month
    *events, _ = micropython.run(folder, board.DRIVER)
    raised = {item["kind"] for kind, item in expected if kind == "raised"}
    assert raised == {"yield_low", "flow_meter", "sensor_fault", "data_gap"}
    board.assert_same(events, expected, 1e-9)


def test_the_plain_library_loads_only_the_rules_that_the_sensors_allow(month, tmp_path):
    """Without the firmware's build, it needs more heap, and its imports must not nest too deep."""
    folder, _, _ = month
    micropython.compile_into(tmp_path, support.ROOT / "iomodel", folder / "source/settings.py")
    code = """
def work():
    import settings
    yield
    settings.monitor()
    print(json.dumps(list(sys.modules)))
"""
    (modules,) = micropython.run(tmp_path, code, heap_kb=300)
    every_rule = {path.stem for path in (support.ROOT / "iomodel/rules").glob("[a-z]*.py")}
    unloaded = {name for name in every_rule if f"iomodel.rules.{name}" not in modules}
    released_names = {"frozen", "swapped"}  # Their rules are loaded from `screens`.
    assert unloaded - released_names == {"twins", "rows", "pressure", "exchanger", "store"}


def test_the_heap_limit_is_real(month):
    with pytest.raises(RuntimeError, match="MemoryError"):
        micropython.run(month[0], "def work(): yield bytearray(190_000)")


def test_32_bit_floats_give_the_same_verdicts(month):
    folder, rows, expected = month
    events = board.on_cpython(folder, rows, single=True)
    assert events != expected
    board.assert_same(events, expected, 2e-3)


def test_the_emulation_rounds_and_the_compensated_sum_holds():
    total = float32.load().numeric.Sum()
    for value in [100_000.0] + [0.003] * 1000:
        total.add(value)
    assert (float32.single(100_000.003), total.total) == (100_000, pytest.approx(100_003, abs=0.01))


@pytest.mark.parametrize(
    "path", sorted((support.ROOT / "iomodel").rglob("*.py")), ids=lambda p: p.name
)
def test_iomodel_imports_only_math_and_does_no_input_or_output(path):
    tree = ast.parse(path.read_text())
    tree.body = [
        n
        for n in tree.body
        if not (isinstance(n, ast.If) and ast.unparse(n.test) == "TYPE_CHECKING")
    ]
    nodes = list(ast.walk(tree))
    imported = {alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names}
    imported |= {n.module for n in nodes if isinstance(n, ast.ImportFrom) and not n.level}
    assert imported <= {"math"}
    assert not {n.id for n in nodes if isinstance(n, ast.Name)} & {"open", "print", "input"}
