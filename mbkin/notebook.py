"""Display in a notebook. The report package draws it, and is found by name because it builds on all the others."""

from importlib import import_module


class Shown:
    """Gives a model or a result its picture and tables in a notebook."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        return import_module("mbkin.report").notebook_html(self)
