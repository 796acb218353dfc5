"""Python modules as syntax trees, which the steps of the build change in place."""

import ast
import importlib.util
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


class Global(NamedTuple):
    """A name at the top level of a module."""

    module: str
    name: str

    @property
    def dotted(self) -> str:
        return f"{self.module}.{self.name}"


@dataclass
class Module:
    path: Path  # below the board's root
    tree: ast.Module

    @property
    def package(self) -> str:
        return ".".join(self.path.parent.parts)

    @property
    def name(self) -> str:
        if self.path.stem == "__init__":
            return self.package
        return ".".join(self.path.with_suffix("").parts)

    def origin(self, statement: ast.ImportFrom, alias: ast.alias) -> Global:
        """What one name of an import in this module refers to."""
        relative = "." * statement.level + (statement.module or "")
        return Global(importlib.util.resolve_name(relative, self.package), alias.name)


def read(source: Path, path: Path) -> Module:
    return Module(path, ast.parse(source.read_text(encoding="utf-8"), source))


def read_package(folder: Path) -> dict[str, Module]:
    """The modules of a package, by their dotted names."""
    files = sorted(folder.rglob("*.py"))
    modules = [read(file, file.relative_to(folder.parent)) for file in files]
    return {module.name: module for module in modules}


def assigned_name(statement: ast.stmt) -> str | None:
    """The name that `NAME = ...` sets. None for any other statement."""
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)]):
            return name
    return None
