"""Join the modules of a package into one, in which each comes after those that it imports.

A name keeps its spelling unless that would clash, and then gets its module's name at the end.
"""

import ast
import builtins
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from . import scopes
from .modules import Global, Module


def link(
    package: Mapping[str, Module], users: Sequence[Module], left_out: Collection[str] = ()
) -> Module:
    """The package as one module. The `users` outside it are changed to import from that.

    No local name in the result hides one of the module. Code that reaches a name of a module in
    `left_out` raises a NameError.
    """
    linker = _Linker(package, left_out)
    linker.add(linker.root)
    for user in users:
        linker.redirect(user)
    # It stays a folder, since MicroPython would prefer a folder of that name left on the board.
    return Module(Path(linker.root, "__init__.py"), ast.Module(linker.body, type_ignores=[]))


class _Linker:
    def __init__(self, package: Mapping[str, Module], left_out: Collection[str]) -> None:
        self.root = min(package, key=len)
        self.body: list[ast.stmt] = []
        self._package = package
        self._left_out = left_out
        self._added: set[str] = set()
        self._imports = {name: _imports(module) for name, module in package.items()}
        self._spellings: dict[Global, str] = {}
        self._taken = set(dir(builtins))
        for module in package.values():
            self._taken |= scopes.local_names(module.tree)
        # Users write `package.Name`, so the exported names have the first choice.
        for name in self._imports[self.root]:
            self.spelling_in(self.root, name)

    def add(self, name: str) -> None:
        """Append a module of the package, with all that it needs."""
        if name in self._added or name in self._left_out:
            return
        self._added.add(name)
        module = self._package[name]
        at_top = [node for node in module.tree.body if isinstance(node, ast.ImportFrom)]
        in_functions = [node for node in _import_statements(module) if node not in at_top]
        for statement in at_top:
            self._add_imported(module, statement)
        self.body += self._renamed(module)
        for statement in in_functions:
            self._add_imported(module, statement)

    def redirect(self, user: Module) -> None:
        """Change `from package.module import name` to take that name from the one module."""
        for statement in _import_statements(user):
            if statement.module not in self._package:
                continue
            self._add_imported(user, statement)
            for alias in statement.names:
                definition = self._definition(user.origin(statement, alias))
                if definition.dotted in self._package:
                    raise SyntaxError(f"{user.path}: import names from {definition.dotted}")
                alias.asname = alias.asname or alias.name
                alias.name = self._spelling(definition)
            statement.module = self.root

    def spelling_in(self, module: str, name: str) -> str:
        """What the one module calls that which is `name` in a module of the package."""
        return self._spelling(self._definition(Global(module, name)))

    def _add_imported(self, module: Module, statement: ast.ImportFrom) -> None:
        for alias in statement.names:
            origin = module.origin(statement, alias)
            if origin.dotted in self._package:
                self.add(origin.dotted)
            elif origin.module in self._package:
                self.add(origin.module)
            else:
                foreign = ast.alias(origin.name, self._spelling(origin))
                self.body.append(ast.ImportFrom(origin.module, [foreign], level=0))

    def _definition(self, name: Global) -> Global:
        """Follow imports back to the module that defines the name."""
        origin = self._imports.get(name.module, {}).get(name.name)
        if origin is None or origin == name:
            return name
        return self._definition(origin)

    def _spelling(self, definition: Global) -> str:
        if definition not in self._spellings:
            spelling = definition.name
            if spelling in self._taken:
                spelling += "__" + definition.module.removeprefix(self.root + ".").replace(".", "_")
            self._taken.add(spelling)
            self._spellings[definition] = spelling
        return self._spellings[definition]

    def _renamed(self, module: Module) -> list[ast.stmt]:
        """The module's statements, without imports and with the names of the one module."""
        known = scopes.bound_in(module.tree) | set(self._imports[module.name])
        uses = {use for use in scopes.global_uses(module.tree) if use.id in known}
        submodules = {}
        for name, origin in self._imports[module.name].items():
            dotted = self._definition(origin).dotted
            if dotted in self._package:
                submodules[name] = dotted
        _Renamer(self, module, uses, submodules).visit(module.tree)
        for statement in module.tree.body:
            if isinstance(statement, ast.FunctionDef | ast.ClassDef):
                statement.name = self.spelling_in(module.name, statement.name)
        return module.tree.body


class _Renamer(ast.NodeTransformer):
    def __init__(
        self, linker: _Linker, module: Module, uses: set[ast.Name], submodules: dict[str, str]
    ) -> None:
        self._linker = linker
        self._module = module
        self._uses = uses
        self._submodules = submodules

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.stmt:
        return ast.Pass()

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        """`module.name` becomes a plain name."""
        owner = node.value
        if isinstance(owner, ast.Name) and owner in self._uses and owner.id in self._submodules:
            spelling = self._linker.spelling_in(self._submodules[owner.id], node.attr)
            return ast.Name(spelling, node.ctx)
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.Name:
        if node not in self._uses:
            return node
        if node.id in self._submodules:
            place = f"{self._module.path}, line {node.lineno}"
            raise SyntaxError(f"{place}: on a board, the module {node.id} is not a value")
        return ast.Name(self._linker.spelling_in(self._module.name, node.id), node.ctx)


def _import_statements(module: Module) -> list[ast.ImportFrom]:
    return [node for node in ast.walk(module.tree) if isinstance(node, ast.ImportFrom)]


def _imports(module: Module) -> dict[str, Global]:
    """What each imported name refers to, also if a function imports it."""
    defined = scopes.bound_in(module.tree)
    origins: dict[str, Global] = {}
    for statement in _import_statements(module):
        for alias in statement.names:
            name = alias.asname or alias.name
            origin = module.origin(statement, alias)
            if name in defined or origins.get(name, origin) != origin:
                raise SyntaxError(f"{module.path}: {name} has two meanings, and cannot be linked")
            origins[name] = origin
    return origins
