"""Write the reference of the public Python names from their docstrings: python -m docs.reference"""

import inspect
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel

import mbkin
from mbkin import extend, report, suspension

PAGE = Path(__file__).with_suffix(".md")
HEAD = """# Python reference

Every public name, with its docstring. `python -m docs.reference` writes this page. A model's class takes the keys of
the [model format](model-format.md).
"""
# The parts of the `mbkin` namespace, by the folders and files that define them.
SECTIONS = {
    "Models": ("mechanism", "model", "joints"),
    "Kinematics": ("kinematics", "assembly"),
    "Formulations": ("formulations", "verification"),
    "Loads and dynamics": ("statics", "dynamics"),
    "Design": ("design", "studies"),
    "Errors": ("errors",),
}


def _call(thing: Any) -> str:
    """Its arguments without their types. Classes that only mbkin makes have none."""
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        fields = {name: field.is_required() for name, field in thing.model_fields.items() if name != "type"}
        keys = (name + "=…" * (not fields[name]) for name in sorted(fields, key=lambda name: not fields[name]))
        return f"({', '.join(keys)})"
    if not inspect.isfunction(thing):
        return ""
    given = [own.replace(annotation=own.empty) for own in inspect.signature(thing).parameters.values()]
    return str(inspect.Signature([own for own in given if own.name not in ("self", "cls")]))


def _members(cls: type) -> Iterator[str]:
    """Those of a joint, a measure or a force element serve the solver alone."""
    if cls.__module__.startswith(("mbkin.joints", "mbkin.model")):
        return
    public = {
        getattr(module, name)
        for module in (mbkin, suspension)
        for name in module.__all__
        if name[0].isupper() and not name.isupper()
    }
    bases = [base for base in cls.__mro__[1:] if base in public]
    for name, member in inspect.getmembers_static(cls):
        function = (
            member.fget
            if isinstance(member, property)
            else getattr(member, "func", getattr(member, "__func__", member))
        )
        is_own = str(getattr(function, "__module__", "")).startswith("mbkin") and not name.startswith(("_", "model_"))
        if (
            is_own
            and inspect.isfunction(function)
            and function.__doc__
            and not any(hasattr(base, name) for base in bases)
        ):
            is_read = isinstance(member, property | cached_property) or hasattr(member, "func")
            yield f"- `{name}{'' if is_read else _call(function)}`: {' '.join(inspect.getdoc(function).split())}"
    yield from (f"- And all that `{base.__name__}` has." for base in bases[:1] if not issubclass(cls, Exception))


def _entry(name: str, thing: Any) -> str:
    call = _call(thing)
    parts = [f"### {name}", call and f"`{name.rpartition('.')[2]}{call}`", inspect.getdoc(thing)]
    return "\n\n".join(filter(None, [*parts, "\n".join(_members(thing)) if inspect.isclass(thing) else ""]))


def _section(title: str, module: Any, folders: tuple[str, ...] = ()) -> Iterator[str]:
    things = {
        name: getattr(module, name) for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name))
    }
    chosen = {
        name: thing
        for name, thing in things.items()
        if callable(thing) and (not folders or thing.__module__.split(".")[1] in folders)
    }
    yield f"## {title}"
    yield " · ".join(
        f"[{name}](#{(module.__name__ + name).replace('.', '').lower()})" for name in chosen if name.islower()
    )
    yield from (_entry(f"{module.__name__}.{name}", thing) for name, thing in chosen.items())
    if not folders and (constants := [f"`{name}`" for name in things if name not in chosen]):
        yield f"Constants: {', '.join(constants)}."


def text() -> str:
    parts = [HEAD.strip(), *(part for title, own in SECTIONS.items() for part in _section(title, mbkin, own))]
    for title, module in (("Suspensions", suspension), ("Reports", report), ("Writing a formulation", extend)):
        parts += _section(title, module)
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
