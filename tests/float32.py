"""iomodel as a board with 32-bit floats runs it: every operand and result is rounded to single."""

import array
import ast
import importlib.abc
import importlib.util
import math
import operator
import sys

from tests.support import ROOT

NAME = "iomodel32"
_cell = array.array("f", [0])
_OPERATORS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.Pow: "pow",
    ast.Mod: "mod",
}


def single(value):
    _cell[0] = value
    return _cell[0]


def _rounding(name):
    function = getattr(operator, name)
    if name == "truediv":
        return lambda a, b: single(single(a) / single(b))
    return lambda a, b: (
        single(function(single(a), single(b)))
        if type(a) is float or type(b) is float
        else function(a, b)
    )


def _sum(values):
    total = 0
    for value in values:
        total = _HELPERS["_add"](total, value)
    return total


_HELPERS = {f"_{name}": _rounding(name) for name in _OPERATORS.values()} | {"sum": _sum}


class _Rounder(ast.NodeTransformer):
    def visit_Constant(self, node):
        return ast.Constant(single(node.value)) if isinstance(node.value, float) else node

    def visit_BinOp(self, node):
        self.generic_visit(node)
        name = _OPERATORS.get(type(node.op))
        return (
            ast.Call(ast.Name(f"_{name}", ast.Load()), [node.left, node.right], [])
            if name
            else node
        )

    def visit_AugAssign(self, node):
        self.generic_visit(node)
        name = _OPERATORS.get(type(node.op))
        if not name or ast.unparse(node.target) == "done":  # that list is extended in place
            return node
        current = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.Assign(
            [node.target], ast.Call(ast.Name(f"_{name}", ast.Load()), [current, node.value], [])
        )


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name, path, target=None):
        if name.split(".")[0] != NAME:
            return None
        place = ROOT.joinpath("iomodel", *name.split(".")[1:])
        source = place / "__init__.py" if place.is_dir() else place.with_suffix(".py")
        return importlib.util.spec_from_loader(
            name, self, origin=str(source), is_package=place.is_dir()
        )

    def exec_module(self, module):
        with open(module.__spec__.origin) as file:
            tree = ast.fix_missing_locations(_Rounder().visit(ast.parse(file.read())))
        vars(module).update(_HELPERS)
        exec(compile(tree, module.__spec__.origin, "exec"), vars(module))
        for name, value in list(vars(module).items()):
            if callable(value) and getattr(math, name, None) is value:
                setattr(module, name, lambda *numbers, f=value: single(f(*map(single, numbers))))


def load():
    if NAME not in sys.modules:
        sys.meta_path.insert(0, _Importer())
    return importlib.import_module(NAME)
