"""Small wrong edits of a module, made on its syntax tree. `benchmarks.mutations` tries them."""

import ast
import copy
from typing import NamedTuple

OTHER_OPERATOR = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.And: ast.Or,
    ast.Or: ast.And,
}
# An order is both moved by its boundary and turned round.
OTHER_COMPARISONS = {
    ast.Lt: (ast.LtE, ast.GtE),
    ast.LtE: (ast.Lt, ast.Gt),
    ast.Gt: (ast.GtE, ast.LtE),
    ast.GtE: (ast.Gt, ast.Lt),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
    ast.Is: (ast.IsNot,),
    ast.IsNot: (ast.Is,),
    ast.In: (ast.NotIn,),
    ast.NotIn: (ast.In,),
}
OTHER_FUNCTION = {"min": "max", "max": "min"}
SIMPLE_STATEMENTS = (
    ast.Assign,
    ast.AnnAssign,
    ast.AugAssign,
    ast.Expr,
    ast.Return,
    ast.Raise,
    ast.Delete,
    ast.Continue,
    ast.Break,
)
SHOWN_CHARACTERS = 90


class Mutant(NamedTuple):
    path: str
    line: int
    change: str
    source: str  # The whole module, with the edit made.

    def __str__(self):
        return f"{self.path}:{self.line}: {self.change}"


class Edit(NamedTuple):
    """One node of a module's tree, and what may take its place."""

    path: str
    tree: ast.Module
    node: ast.AST
    replacement: ast.AST

    def mutant(self):
        # deepcopy takes what its memo holds for an object as the copy of that object.
        edited = copy.deepcopy(self.tree, memo={id(self.node): self.replacement})
        change = f"`{_shown(self.node)}` becomes `{_shown(self.replacement)}`"
        return Mutant(self.path, self.node.lineno, change, ast.unparse(edited))


def edits(path, source):
    """Every edit that can be made in a module, in an order that depends only on its source."""
    tree = ast.parse(source)
    droppable = _droppable_statements(tree)
    found = []
    for node in _running_code(tree):
        found += [Edit(path, tree, node, other) for other in _replacements(node)]
        if node in droppable:
            found.append(Edit(path, tree, node, ast.Pass()))
    return found


def _running_code(node):
    """The nodes of a tree, without annotations and the sizes of caches. Those change no result."""
    if _is_cache_size(node):
        return
    yield node
    annotations = (getattr(node, "annotation", None), getattr(node, "returns", None))
    for child in ast.iter_child_nodes(node):
        if child not in annotations:
            yield from _running_code(child)


def _is_cache_size(node):
    if isinstance(node, ast.Call):
        return ast.unparse(node.func).endswith("lru_cache")
    if isinstance(node, ast.Assign):
        return "CACHE" in ast.unparse(node.targets[0])
    return False


def _replacements(node):
    match node:
        case ast.BinOp() | ast.AugAssign() | ast.BoolOp() if type(node.op) in OTHER_OPERATOR:
            yield _changed(node, op=OTHER_OPERATOR[type(node.op)]())
        case ast.UnaryOp(op=ast.USub() | ast.Not()):
            yield node.operand
        case ast.Compare():
            for place, comparison in enumerate(node.ops):
                for other in OTHER_COMPARISONS[type(comparison)]:
                    comparisons = list(node.ops)
                    comparisons[place] = other()
                    yield _changed(node, ops=comparisons)
        case ast.Call(func=ast.Name(id=name)) if name in OTHER_FUNCTION:
            yield _changed(node, func=ast.Name(OTHER_FUNCTION[name]))
        case ast.Constant(value=number) if type(number) in (int, float):
            yield ast.Constant(_other_number(number))
            if number:
                yield ast.Constant(type(number)(0))


def _other_number(number):
    """A count or an index is off by one, and a quantity by half."""
    if abs(number) < 10 and number == int(number):
        return number + 1
    return type(number)(1.5 * number)


def _changed(node, **fields):
    other = copy.copy(node)
    vars(other).update(fields)
    return other


def _droppable_statements(tree):
    """The simple statements of all functions, but for docstrings and a variable's first value.

    Without its first value a variable raises NameError, which any test notices. To count those
    would flatter the tests.
    """
    found = set()
    for function in ast.walk(tree):
        if not isinstance(function, ast.FunctionDef | ast.AsyncFunctionDef):
            continue
        known = set()
        for node in _running_code(function):
            if isinstance(node, ast.arg):
                known.add(node.arg)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                known.add(node.id)
            elif _does_something(node) and _assigned_names(node) <= known:
                found.add(node)
    return found


def _does_something(node):
    match node:
        case ast.Expr(value=ast.Constant()) | ast.AnnAssign(value=None):
            return False
    return isinstance(node, SIMPLE_STATEMENTS)


def _assigned_names(statement):
    match statement:
        case ast.Assign():
            targets = statement.targets
        case ast.AnnAssign():
            targets = [statement.target]
        case _:
            targets = []
    nodes = [node for target in targets for node in ast.walk(target)]
    return {
        node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }


def _shown(node):
    text = ast.unparse(node)
    if len(text) > SHOWN_CHARACTERS:
        return text[:SHOWN_CHARACTERS] + "..."
    return text
