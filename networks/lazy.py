"""A package's public names, each imported when it is first used.

Importing any module runs its package's `__init__.py`. If that imported every analysis, each command and each worker
would wait a second for solvers and formats that it has no use for.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module


def on_first_use(
    package: str, names_by_module: Mapping[str, Sequence[str]]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The package's `__getattr__` and `__dir__`. Modules are named from inside the package."""
    homes = {name: module for module, names in names_by_module.items() for name in names}
    loaded = vars(sys.modules[package])

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        loaded[name] = getattr(import_module(f"{package}.{homes[name]}"), name)
        return loaded[name]

    def listed() -> list[str]:
        return sorted({*loaded, *homes})

    return load, listed
