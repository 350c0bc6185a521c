"""Every error that mbkin raises, and the wording that they share."""

from __future__ import annotations

import difflib
import numbers
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, TypeVar

Location = tuple[str | int, ...]
_MOST_NAMES_SHOWN = 12


class MbkinError(Exception):
    """The root of every error that mbkin raises. `options` are arguments that would get past it, if any are known."""

    options: Mapping[str, Any] = MappingProxyType({})

    def __reduce__(self) -> tuple[Any, ...]:
        # The default would call __init__ without its keywords, and so fail on the way back from a worker process.
        return type(self).__new__, (type(self), *self.args), self.__dict__


Failure = TypeVar("Failure", bound=MbkinError)


class ModelError(MbkinError, ValueError):
    """The model, or the file that holds it, is not valid. `location` is the chain of keys that leads to the fault."""

    def __init__(self, problem: str, location: Location = (), source: str = "") -> None:
        super().__init__(": ".join(filter(None, (source, ".".join(map(str, location)), problem))))
        self.problem = problem
        self.location = location

    def inside(self, outer: Location) -> ModelError:
        """The same fault, seen from further out in the model."""
        return ModelError(self.problem, outer + self.location)


class InputError(MbkinError, ValueError):
    """An argument is not valid: an unknown name, a wrong shape, a number that is not finite."""


class FileError(MbkinError):
    """A file could not be written. Whatever was there before is unchanged."""


class AssemblyError(MbkinError):
    """The mechanism has no pose, or no single pose, for these drivers."""


class ConflictError(AssemblyError):
    """The `joints` and `drivers` named cannot all be satisfied. `gap` is what stays open, in the length unit."""

    def __init__(
        self, message: str, *, joints: Sequence[str], drivers: Sequence[str], gap: float, partial: Any = None
    ) -> None:
        super().__init__(message)
        self.joints = tuple(joints)
        self.drivers = tuple(drivers)
        self.gap = gap
        self.partial = partial


class UnderdrivenError(AssemblyError):
    """The drivers leave the `bodies` named free to move."""

    def __init__(self, message: str, *, bodies: Sequence[str]) -> None:
        super().__init__(message)
        self.bodies = tuple(bodies)


class SingularPoseError(AssemblyError):
    """Branches meet, and nothing says which of them to follow: the mechanism is drawn there, or they run together."""


class TravelLimitError(MbkinError):
    """A row lies beyond the mechanism's travel.

    `limit` maps each driver to its value at the limit, and `joints` names those that lock, or the one whose range or
    curve ends. `row` is the row that was not reached, and `partial` is the Result of the rows before it.
    """

    def __init__(
        self, message: str, *, limit: Mapping[str, float], joints: Sequence[str], row: int, partial: Any
    ) -> None:
        super().__init__(message)
        self.limit = dict(limit)
        self.joints = tuple(joints)
        self.row = row
        self.partial = partial


class EquilibriumError(MbkinError):
    """The loads of a `row` cannot be held, or have no stable pose. `drivers` holds the values at which that was seen.

    `reason` is `idle`, `start`, `limit`, `runaway`, `unstable`, `neutral` or `unsettled`.
    """

    def __init__(self, message: str, *, reason: str, row: int, drivers: Mapping[str, float]) -> None:
        super().__init__(message)
        self.reason = reason
        self.row = row
        self.drivers = dict(drivers)


class SimulationError(MbkinError):
    """A simulation cannot go on beyond `time`. `partial` is the run up to there."""

    def __init__(self, message: str, *, time: float, partial: Any = None) -> None:
        super().__init__(message)
        self.time = time
        self.partial = partial


class LoadWarning(UserWarning):
    """Some loads are NaN or rest on an assumption. The result's `notes` say the same."""


def whole_number(what: str, number: Any, least: int) -> int:
    """An argument that counts something."""
    if not isinstance(number, numbers.Integral) or isinstance(number, bool) or int(number) < least:
        raise InputError(f"{what} must be a whole number, {least} or more, not {number!r}")
    return int(number)


def listing(names: Iterable[str]) -> str:
    """Names for a message: quoted, and cut short where there are many."""
    quoted = [repr(name) for name in names]
    if len(quoted) > _MOST_NAMES_SHOWN:
        return f"{', '.join(quoted[:_MOST_NAMES_SHOWN])} and {len(quoted) - _MOST_NAMES_SHOWN} more"
    return ", ".join(quoted) or "none"


def unknown_name(what: str, name: object, valid: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    names = list(valid)
    folded = {candidate.casefold(): candidate for candidate in names}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    choices = f"Choose from {listing(names)}." if names else "There are none."
    return f"unknown {what} {name!r}.{hint} {choices}"


def names_of(what: str, names: Any, may_be_empty: bool = False) -> list[Any]:
    """One name, or several, as a list."""
    listed = (
        list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names] * (names is not None)
    )
    if not listed and not may_be_empty:
        raise InputError(f"{what} is empty: name at least one")
    return listed


def with_options(error: Failure, **options: Any) -> Failure:
    """The error, with the `options` that would get past it."""
    error.options = options
    return error
