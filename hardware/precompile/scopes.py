"""Which names in a syntax tree are the module's, and which belong to a function or class."""

import ast
from collections.abc import Iterable, Iterator

_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_SCOPES = (ast.FunctionDef, ast.Lambda, ast.ClassDef, *_COMPREHENSIONS)


def bound_in(scope: ast.AST) -> set[str]:
    """The names that a module, class, function or comprehension sets, other than by an import."""
    names = set()
    if isinstance(scope, ast.FunctionDef | ast.Lambda):
        names = {node.arg for node in ast.walk(scope.args) if isinstance(node, ast.arg)}
    for node in _same_scope(_inside(scope)):
        match node:
            case ast.Name(ctx=ast.Store()):
                names.add(node.id)
            case ast.FunctionDef() | ast.ClassDef() | ast.ExceptHandler() if node.name:
                names.add(node.name)
            case ast.Global():
                raise SyntaxError(f"line {node.lineno}: `global` cannot be linked for a board")
    return names


def local_names(tree: ast.Module) -> set[str]:
    """Every name that hides a module's name of the same spelling somewhere in the tree."""
    scopes = [node for node in ast.walk(tree) if isinstance(node, _SCOPES)]
    return {name for scope in scopes for name in bound_in(scope)}


def global_uses(tree: ast.Module) -> set[ast.Name]:
    """The places that read or set a name of the module, or read a built-in one."""
    return set(_global_uses(tree.body, hidden=set(), inherited=set()))


def _global_uses(
    nodes: Iterable[ast.AST], hidden: set[str], inherited: set[str]
) -> Iterator[ast.Name]:
    """`hidden` are the names that are local here, and `inherited` those in an inner scope."""
    for node in _same_scope(nodes):
        if isinstance(node, ast.Name) and node.id not in hidden:
            yield node
        elif isinstance(node, _SCOPES):
            local = inherited | bound_in(node)
            # A method does not see the names of its class.
            passed_on = inherited if isinstance(node, ast.ClassDef) else local
            yield from _global_uses(_inside(node), local, passed_on)


def _same_scope(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """The nodes and all below them, but for the insides of other scopes."""
    for node in nodes:
        yield node
        children = _outside(node) if isinstance(node, _SCOPES) else ast.iter_child_nodes(node)
        yield from _same_scope(children)


def _outside(scope: ast.AST) -> list[ast.AST]:
    """The parts of a scope's node that Python evaluates in the scope around it."""
    match scope:
        case ast.FunctionDef():
            return [scope.args, *scope.decorator_list]
        case ast.Lambda():
            return [scope.args]
        case ast.ClassDef():
            return [*scope.bases, *scope.decorator_list]
        case ast.ListComp() | ast.SetComp() | ast.DictComp() | ast.GeneratorExp():
            return [scope.generators[0].iter]
    return []


def _inside(scope: ast.AST) -> list[ast.AST]:
    parts: list[ast.AST] = []
    for child in ast.iter_child_nodes(scope):
        if isinstance(child, ast.comprehension):
            parts.extend(ast.iter_child_nodes(child))
        else:
            parts.append(child)
    outside = _outside(scope)
    return [part for part in parts if part not in outside]
