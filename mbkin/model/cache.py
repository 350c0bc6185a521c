"""What is derived from a model is kept for as long as the model lives. Models are immutable, so it cannot go stale."""

import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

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
