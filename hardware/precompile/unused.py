"""Take out the functions, classes, methods and constants that the firmware never refers to.

The search goes by names, and keeps whatever is in doubt: a method stays if its name stands after
any dot, or as a string, in code that stays. A name that is put together at run time is not seen.
"""

import ast
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from .modules import Module, assigned_name


@dataclass(eq=False)
class _Part:
    """A statement of the module, or a method of one of its classes."""

    statement: ast.stmt
    body: list[ast.stmt]  # in which it stands
    owner: "_Part | None" = None  # the class of a method

    @property
    def name(self) -> str | None:
        """The one name that the statement defines, if that is all it does."""
        match self.statement:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                return name
            case ast.ImportFrom(names=[alias]):
                return alias.asname or alias.name
        return assigned_name(self.statement)

    def nodes(self) -> Iterator[ast.AST]:
        """All that is below the statement, but for methods, which are parts of their own."""
        is_class = isinstance(self.statement, ast.ClassDef)
        for child in ast.iter_child_nodes(self.statement):
            if not (is_class and isinstance(child, ast.FunctionDef)):
                yield from ast.walk(child)


class _Search:
    """The parts that stay, and what they refer to."""

    def __init__(self, module_name: str) -> None:
        self.kept: set[_Part] = set()
        self._module_name = module_name
        self._names: set[str] = set()
        self._attributes: set[str] = set()

    def needs(self, part: _Part) -> bool:
        name = part.name
        if name is None:
            return True
        if part.owner is None:
            return name in self._names
        is_special = name.startswith("__")  # Python itself calls these.
        return part.owner in self.kept and (is_special or name in self._attributes)

    def keep(self, part: _Part) -> None:
        self.kept.add(part)
        nodes = list(part.nodes())
        self._names.update(node.id for node in nodes if isinstance(node, ast.Name))
        self._note_attributes(nodes)

    def start_from(self, user: Module) -> None:
        """Note what another module imports from this one, or reads as `module.name`."""
        nodes = list(ast.walk(user.tree))
        self._note_attributes(nodes)
        for node in nodes:
            match node:
                case ast.ImportFrom(module=self._module_name):
                    self._names.update(alias.name for alias in node.names)
                case ast.Attribute(value=ast.Name(id=self._module_name)):
                    self._names.add(node.attr)

    def _note_attributes(self, nodes: Iterable[ast.AST]) -> None:
        for node in nodes:
            match node:
                case ast.Attribute(attr=name) | ast.Constant(value=str(name)):
                    self._attributes.add(name)


def remove(linked: Module, users: Sequence[Module]) -> None:
    search = _Search(linked.name)
    for user in users:
        search.start_from(user)
    parts = list(_parts(linked))
    while found := [part for part in parts if part not in search.kept and search.needs(part)]:
        for part in found:
            search.keep(part)
    for part in parts:
        if part not in search.kept:
            part.body[part.body.index(part.statement)] = ast.Pass()


def _parts(module: Module) -> Iterator[_Part]:
    for statement in module.tree.body:
        part = _Part(statement, module.tree.body)
        yield part
        if isinstance(statement, ast.ClassDef):
            for member in statement.body:
                if isinstance(member, ast.FunctionDef):
                    yield _Part(member, statement.body, owner=part)
