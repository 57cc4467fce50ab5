"""Gives exported classes the name of their public package."""

import sys


def publish(package: str) -> None:
    """Sets `__module__` of the classes in the package's `__all__` that come from private modules.

    A pickle names a class by its `__module__`, so it then survives a move of the private module.
    """
    module = sys.modules[package]
    for name in module.__all__:
        value = vars(module).get(name)
        if isinstance(value, type) and "._" in value.__module__:
            value.__module__ = package
