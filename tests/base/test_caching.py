"""No class shares a lock among its instances."""

import functools
import sys

import kroneig  # noqa: F401


def test_no_class_uses_the_cached_property_of_functools():
    modules = [module for name, module in sys.modules.items() if name.startswith("kroneig.")]
    classes = {
        each for module in modules for each in vars(module).values() if isinstance(each, type)
    }
    locking = [
        f"{each.__name__}.{name}"
        for each in classes
        for name, member in vars(each).items()
        if isinstance(member, functools.cached_property) and each.__module__.startswith("kroneig")
    ]
    assert locking == []
