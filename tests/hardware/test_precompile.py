"""The build for a board changes where code stands and how much of it there is, never what it does."""

import ast
import random
import sys
import types
from pathlib import Path

import pytest

from hardware.precompile import constants, linking, tables, typing_only, unused
from hardware.precompile.build import build
from hardware.precompile.modules import Module
from iomodel import findings, kinds
from tests import board, micropython, support


def module(path, text):
    return Module(Path(path), ast.parse(text))


def built(user_text, left_out=(), **texts):
    """The package `shop` from the texts of its modules, and its user, as the build leaves them."""
    modules = [module(f"shop/{name}.py", text) for name, text in {"__init__": "", **texts}.items()]
    user = module("user.py", user_text)
    for each in modules:
        typing_only.remove(each)
    linked = linking.link({each.name: each for each in modules}, [user], left_out)
    constants.inline(linked)
    unused.remove(linked, [user])
    return ast.unparse(linked.tree), ast.unparse(user.tree)


def result(monkeypatch, linked_text, user_text):
    shop = types.ModuleType("shop")
    exec(linked_text, vars(shop))
    monkeypatch.setitem(sys.modules, "shop", shop)
    names = {}
    exec(user_text, names)
    return names["result"]


# Each defines `read`, in which {own} is a name of the module and {local} may hide it.
READERS = (
    "def read({local}=7): return {own}, {other}",
    "def read(): return [({own}, {other}) for {local} in (7, 8)]",
    "def read(): return [{local} for {local} in [{own}, {other}]]",
    "def read({local}={own}): return {local}, {other}",
    "def read():\n    {local} = 7\n    return (lambda: ({own}, {other}))()",
    "class Box:\n    {local} = 7\n    def get(self): return {own}, {other}, self.{local}\n"
    "def read(): return Box().get()",
    "def read(): return f'{{{own}}} {{{other}}}', dict({local}=7)",
    "def read():\n    try: 1 / 0\n    except Exception as {local}: return repr({own}), {other}",
)
NAMES = ("size", "SIZE", "_size", "max", "rate")


def random_package(rng):
    """Modules that use the same few names. Each reads one of the module before it."""
    texts = {"m0": "".join(f"{name} = {rng.randrange(1000)}\n" for name in NAMES)}
    for n in range(1, 5):
        wanted = rng.choice(NAMES)
        statement, other = rng.choice(
            [
                (f"from . import m{n - 1}", f"m{n - 1}.{wanted}"),
                (f"from . import m{n - 1} as before", f"before.{wanted}"),
                (f"from .m{n - 1} import {wanted} as taken", "taken"),
            ]
        )
        values = [f"{name} = {rng.choice([rng.randrange(1000), rng.random()])}" for name in NAMES]
        reader = rng.choice(READERS).format(
            own=rng.choice(NAMES), local=rng.choice(NAMES), other=other
        )
        texts[f"m{n}"] = "\n".join([statement, *values, reader])
    return texts


@pytest.mark.parametrize("seed", range(60))
def test_modules_that_share_names_give_the_same_result_when_linked(seed, tmp_path, monkeypatch):
    texts = random_package(random.Random(seed))
    user = "".join(f"from shop.m{n} import read as read{n}\n" for n in range(1, 5))
    user += "result = read1(), read2(), read3(), read4()"
    (tmp_path / "shop").mkdir()
    for name, text in texts.items():
        (tmp_path / f"shop/{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    plain = {}
    exec(user, plain)
    for name in ["shop", *(f"shop.{name}" for name in texts)]:
        del sys.modules[name]
    assert result(monkeypatch, *built(user, **texts)) == plain["result"]


def test_what_nothing_refers_to_is_left_out(monkeypatch):
    till = """
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any
PRICE = 3
def spare_helper(): pass
class Till:
    def total(self, count: "Any"): return getattr(self, "by_name")() * count
    def by_name(self): return PRICE
    def spare(self): return self.spare(), spare_helper()
"""
    user = "import shop\nresult = shop.Till().total(2)"
    linked, user = built(user, __init__="from .till import Till", till=till)
    assert result(monkeypatch, linked, user) == 6
    assert [word for word in ("spare", "TYPE_CHECKING", "Any", "PRICE") if word in linked] == []


def test_reaching_a_module_that_is_left_out_is_an_error(monkeypatch):
    linked, user = built(
        "from shop.till import total\nresult = total()",
        left_out=["shop.tax"],
        till="from .tax import rate\ndef total(): return rate()",
        tax="def rate(): return 2",
    )
    with pytest.raises(NameError, match="rate"):
        result(monkeypatch, linked, user)


@pytest.mark.parametrize(
    ("till", "complaint"),
    [
        ("from . import tax\ndef total(): return vars(tax)", "line 2.*tax is not a value"),
        ("def total():\n    global count", "`global` cannot be linked"),
        ("from .tax import rate\nrate = 3", "rate has two meanings"),
    ],
)
def test_code_that_cannot_be_linked_is_refused(till, complaint):
    with pytest.raises(SyntaxError, match=complaint):
        built("from shop.till import total", till=till, tax="rate = 2")


@pytest.fixture(scope="module")
def tracker_board(tmp_path_factory):
    """A plant whose settings need other code than those of the other tests, for two days."""
    folder = tmp_path_factory.mktemp("tracker")
    rows = board.graz_rows(support.GRAZ_MAY)[: 2 * board.DAY : 5]
    board.prepare(folder, rows)
    settings = folder / "source/settings.py"
    text = settings.read_text()
    for old, new in (
        ("Fixed(30.0, 180.0,", "Tracker(180.0, 50.0,"),
        ("iomodel.AngleTable(", "iomodel.TwoAxis([(0.0, 1.0), (40.0, 1.1), (90.0, 0.0)], "),
        ("cell=None", "cell=iomodel.ReferenceCell(0.16, 0.0005)"),
        ("Limits(**{})", "Limits(**{'tolerance': 0.1})"),
    ):
        assert old in text
        text = text.replace(old, new)
    settings.write_text(text)
    build(settings, folder)
    return folder, rows


def test_the_build_keeps_the_code_that_the_settings_ask_for(tracker_board):
    folder, rows = tracker_board
    *events, _ = micropython.run(folder, board.DRIVER)
    assert "day" in [kind for kind, _ in events]
    board.assert_same(events, board.on_cpython(folder, rows), 1e-9)


def test_a_board_reads_every_row_of_the_tables_from_its_files(tracker_board):
    folder, _ = tracker_board
    originals = {"SENTENCES": findings.SENTENCES, "ADVICE": findings.ADVICE, "KINDS": kinds.KINDS}
    assert originals.keys() == {table.name for table in tables.TABLES}
    wanted = {name: list(table) for name, table in originals.items()}
    code = f"""
def work():
    import iomodel
    for name, keys in {wanted}.items():
        table = getattr(iomodel, name)
        for key in keys:
            yield
            print(json.dumps([name, key, table[key]]))
"""
    rows = micropython.run(folder, code)
    assert len(rows) == sum(map(len, originals.values()))
    for name, key, value in rows:
        assert originals[name][key] == (tuple(value) if name == "KINDS" else value)


def test_a_missing_table_stops_the_board_at_power_up(tracker_board, tmp_path):
    folder, _ = tracker_board
    build(folder / "source/settings.py", tmp_path)
    (tmp_path / "advice.rows").unlink()
    with pytest.raises(RuntimeError, match="OSError"):
        micropython.run(tmp_path, "def work():\n    import iomodel\n    yield")


def test_settings_with_more_sensors_run_only_on_a_build_of_their_own(tracker_board, tmp_path):
    folder, _ = tracker_board
    text = (folder / "source/settings.py").read_text()
    settings = tmp_path / "source/settings.py"
    settings.parent.mkdir()
    settings.write_text(text.replace("'t_ambient']", "'t_ambient', 't_sink', 't_max']"))
    code = """
def work():
    import settings
    yield
    print(json.dumps([len(settings.monitor().sampler.arrays[0].sensors)]))
"""
    build(folder / "source/settings.py", tmp_path)
    micropython.compile_into(tmp_path, settings)
    with pytest.raises(RuntimeError, match="built for other sensors"):
        micropython.run(tmp_path, code)
    build(settings, tmp_path)
    assert micropython.run(tmp_path, code) == [[7]]
