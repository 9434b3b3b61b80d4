"""Variance, third-moment and fourth-moment swaps: quotes, hedge tickets and replication backtests.

The public interface is what ``dir(aggswap)`` and :mod:`aggswap.theory` name. ``__init__.pyi`` lists it. Each name is
imported when it is first used, so a command loads only what it needs.
"""

from importlib import import_module

import lazy_loader

from aggswap.result import register_presenter

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

register_presenter(lambda: import_module("aggswap.report.presenter"))
