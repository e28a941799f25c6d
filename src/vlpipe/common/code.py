"""Fingerprints of the package's code, since neither Snakemake nor numba sees edits to it.

The code behind a module is found from its imports, those inside functions too. Comments,
docstrings and layout do not count.
"""

import ast
import hashlib
import json
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

PACKAGE = Path(__file__).parents[1]
_STORE = PACKAGE / "__pycache__" / "fingerprints.json"


class Source(NamedTuple):
    content: str  # a hash of the file's bytes, for which the rest holds
    digest: str
    imports: list[str]


# By module. A workflow hands this to its jobs, which then parse nothing.
known: dict[str, Source] = {}


def digest(data: Any) -> str:
    """Of anything that JSON holds. The order of keys counts."""
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:16]


def fingerprint(roots: Iterable[str], without: Iterable[str] = ()) -> str:
    return digest([(name, _source(name).digest) for name in reached(roots, without)])


def reached(roots: Iterable[str], without: Iterable[str] = ()) -> list[str]:
    """These modules and all that they import, never through those modules or packages."""
    found, waiting, barred = set(), list(roots), tuple(f"{name}." for name in without)
    while waiting:
        name = waiting.pop()
        if name not in found and not f"{name}.".startswith(barred) and name in modules():
            found.add(name)
            waiting += _source(name).imports
    if any(_stored().get(name) != known[name] for name in found):
        _store()
    return sorted(found)


@cache
def modules() -> dict[str, Path]:
    """Every module of the package, by name."""
    return {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in PACKAGE.rglob("*.py")
    }


@cache
def _source(name: str) -> Source:
    path = modules()[name]
    content = path.read_bytes()
    key = hashlib.sha256(content + _rules().encode()).hexdigest()[:16]
    for source in known.get(name), _stored().get(name):
        if source and source.content == key:
            known[name] = source
            break
    else:
        tree = ast.parse(content, path)
        package = name if path.stem == "__init__" else name.rpartition(".")[0]
        imports = sorted({x for x in _imports(tree, package) if x.startswith(PACKAGE.name)})
        for node in ast.walk(tree):
            if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
                node.body = node.body[ast.get_docstring(node) is not None :]
        known[name] = Source(key, digest(ast.unparse(tree)), imports)
    return known[name]


@cache
def _rules() -> str:
    """All else that decides what is found in a file."""
    return digest([Path(__file__).read_text("utf-8"), sys.version, sorted(modules())])


@cache
def _stored() -> dict[str, Source]:
    with suppress(OSError, ValueError, TypeError, AttributeError):
        return {name: Source(*source) for name, source in json.loads(_STORE.read_bytes()).items()}
    return {}


def _store() -> None:
    """Parsing the package takes a second, which later processes are spared if they can be."""
    _stored().update(known)
    partial = _STORE.with_suffix(f".{uuid.uuid4().hex}")
    with suppress(OSError):
        try:
            partial.write_text(json.dumps(_stored()))
            partial.replace(_STORE)
        finally:
            partial.unlink(missing_ok=True)


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package.rsplit(".", node.level - 1)[0] if node.level else None
            module = ".".join(filter(None, [start, node.module]))
            for alias in node.names:
                inner = f"{module}.{alias.name}"
                yield inner if inner in modules() else module
