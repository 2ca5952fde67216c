"""A digest of the code behind a user's class, which tells runs of an edited file apart."""

import ast
import hashlib
import inspect
import marshal
import sys
from collections.abc import Iterator
from pathlib import Path

_digests: dict[type, str] = {}


def source_digest(cls: type) -> str:
    """Covers the files of `cls` and its bases, and the user's other files that those import.

    The first answer is kept, since editing a file does not change a class that is loaded.
    """
    if cls not in _digests:
        _digests[cls] = _digest(cls)
    return _digests[cls]


def _digest(cls: type) -> str:
    sources: dict[Path, bytes] = {}
    compiled = []
    for each in cls.__mro__:
        if not _is_users(each.__module__):
            continue
        file = Path(getattr(sys.modules.get(each.__module__), "__file__", None) or "")
        if file.is_file():
            _collect(file, _packages_of(each.__module__, file), sources)
        else:  # typed at a prompt, or in a notebook
            methods = filter(inspect.isfunction, vars(each).values())
            compiled += [marshal.dumps(method.__code__, 2) for method in methods]
    return hashlib.sha256(b"\0".join([*sorted(sources.values()), *compiled])).hexdigest()[:8]


def _is_users(module: str) -> bool:
    package = module.partition(".")[0]
    return package != "scndp" and package not in sys.stdlib_module_names


def _packages_of(module: str, file: Path) -> list[str]:
    """The packages that hold `file`, outermost first."""
    parts = module.split(".")
    return parts if file.stem == "__init__" else parts[:-1]


def _collect(file: Path, packages: list[str], sources: dict[Path, bytes]) -> None:
    if file in sources:
        return
    sources[file] = file.read_bytes().replace(b"\r\n", b"\n")
    root = file.resolve().parents[len(packages)]
    is_installed = root.name in ("site-packages", "dist-packages")
    for module in filter(_is_users, _imports(sources[file], packages)):
        parts = module.split(".")
        if is_installed and parts[:1] != packages[:1]:  # a library
            continue
        for path in (root.joinpath(*parts, "__init__.py"), root / f"{'/'.join(parts)}.py"):
            if path.is_file():
                _collect(path, _packages_of(module, path), sources)


def _imports(source: bytes, packages: list[str]) -> Iterator[str]:
    """The full name of everything imported that may be a module."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # a compiled extension, or a file that is never imported
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = packages[: len(packages) + 1 - node.level] if node.level else []
            if module := ".".join(filter(None, [*above, node.module])):
                yield module
                yield from (f"{module}.{alias.name}" for alias in node.names)
