"""Display in a notebook."""

from collections.abc import Callable
from typing import Any, ClassVar


class Shown:
    """Gives a model or a result its picture and tables in a notebook. The package's root supplies `_render`."""

    __slots__ = ()
    _render: ClassVar[Callable[[Any], str]]

    def _repr_html_(self) -> str:
        return Shown._render(self)
