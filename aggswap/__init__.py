"""Variance, third-moment and fourth-moment swaps: quotes, hedge tickets and replication backtests.

The public interface is what ``dir(aggswap)`` and :mod:`aggswap.theory` name. It is imported on first use, so
that the command line starts without the numerical stack.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from aggswap.api.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        if name == "theory":
            return import_module("aggswap.theory")
        if not name.startswith("_") or name == "__all__":
            public = import_module("aggswap.api.public")
            if name == "__all__" or name in public.__all__:
                return getattr(public, name)
        raise AttributeError(f"module 'aggswap' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "theory"]
