"""What is derived from a model is kept for as long as the model lives. Models are immutable, so it cannot go stale."""

import functools
import sys
import weakref
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, TypeVar

Derived = TypeVar("Derived")
_BY_MODEL: dict[int, dict[Hashable, Any]] = {}


def derived(model: object, key: Hashable, make: Callable[[], Derived]) -> Derived:
    """The value made for this model and key. It must not refer to the model, or neither would ever be freed."""
    store = _BY_MODEL.get(id(model))
    if store is None:
        store = _BY_MODEL.setdefault(id(model), {})
        weakref.finalize(model, _BY_MODEL.pop, id(model), None)
    if key not in store:
        store[key] = make()
    return store[key]


if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """Python 3.11's takes one lock for all instances, which is slow, and makes a batch's threads wait in turn."""

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            return self if instance is None else instance.__dict__.setdefault(self.attrname, self.func(instance))
