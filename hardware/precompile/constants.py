"""Write whole numbers in the place of their names, since each name takes heap.

Floats keep their names. The compiler would work out their products in 64 bits, and a board in 32.
"""

import ast
from collections import Counter

from .modules import Module, assigned_name


def inline(linked: Module) -> None:
    """This relies on the linking, after which no local name hides one of the module."""
    names = [node for node in ast.walk(linked.tree) if isinstance(node, ast.Name)]
    times_set = Counter(name.id for name in names if isinstance(name.ctx, ast.Store))
    numbers = {}
    for statement in linked.tree.body:
        name = assigned_name(statement)
        match statement:
            case ast.Assign(value=ast.Constant(value=int(number))) if name and times_set[name] == 1:
                numbers[name] = number
    _Inliner(numbers).visit(linked.tree)


class _Inliner(ast.NodeTransformer):
    def __init__(self, numbers: dict[str, int]) -> None:
        self._numbers = numbers

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if isinstance(node.ctx, ast.Load) and node.id in self._numbers:
            return ast.Constant(self._numbers[node.id])
        return node
