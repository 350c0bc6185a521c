"""Diagnose a hardpoint file: list all its missing options at once, and the effect of each guessed mount."""

import shlex
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mbkin.errors import MbkinError, with_options
from mbkin.kinematics.derived_outputs import Swept
from mbkin.metrics.metric_table import metrics_of
from mbkin.suspension.design_resolver import DesignResolver
from mbkin.suspension.entries import Basis
from mbkin.suspension.hardpoints import Hardpoints
from mbkin.suspension.layouts.design import Design
from mbkin.suspension.layouts.mechanisms import on_rig
from mbkin.suspension.mounts import OPTIONS
from mbkin.suspension.options import Setup

_RATIOS = {
    "damper_on": "motion_ratio",
    "spring_on": "spring_ratio",
    "arb_on": "arb_ratio",
    "third_on": "third_spring_ratio",
}
_SIGNIFICANT_CHANGE = 0.01
_MOST_ROUNDS = 6


def flags_for(options: Mapping[str, Any]) -> list[str]:
    """The options as command-line words. The half-track is a placeholder, since it cannot be inferred."""
    flags = [word for label, name in options.get("names", {}).items() for word in ("--name", f"{label}={name}")]
    flags += [word for name in ("axes", "units") if name in options for word in (f"--{name}", options[name])]
    return flags + ["--half-track", "HALF_TRACK"] * ("half_track" in options)


def with_all_missing_options(error: MbkinError, layout: str | None, points: Hardpoints, setup: Setup) -> MbkinError:
    """Try the options that would get past an error, and add to it whatever stands in the way after them."""
    messages, options, latest = [str(error)], dict[str, Any](), error
    for _ in range(_MOST_ROUNDS):
        if not latest.options:
            break
        names = options.get("names", {}) | latest.options.get("names", {})
        options |= {**latest.options, "names": names}
        entries = [
            e._replace(name=names[e.label], basis=Basis.LABEL) if e.label in names else e for e in points.entries
        ]
        tried = setup.model_copy(update={name: value for name, value in options.items() if name != "names"})
        try:
            with warnings.catch_warnings(action="ignore"):
                resolver = DesignResolver(layout, replace(points, entries=entries), tried)
                resolver.design(both_sides=True)
            break
        except MbkinError as further:
            latest = further
            messages.append(str(further).removeprefix(points.title).lstrip(": "))
    if options:
        error.args = (
            f"{' Also, '.join(dict.fromkeys(messages))} If these are right, add: {shlex.join(flags_for(options))}",
        )
    return with_options(error, **options)


def _ratio(design: Design, point: str, host: str) -> float:
    """The motion ratio as drawn, with the point mounted on `host`; NaN if it cannot be there."""
    (axle,), quantity = design.axles, _RATIOS[OPTIONS[point]]
    taken = axle.corners if point == "third_spring_outer" else axle.corners[:1]
    corners = tuple(replace(corner, hosts={**corner.hosts, point: host}) for corner in taken)
    with suppress(MbkinError, KeyError):
        mechanism = on_rig(replace(design, axles=(replace(axle, corners=corners),)))
        return float(metrics_of(mechanism)[quantity].function(Swept(mechanism, None))[0])
    return float("nan")


def guesses_that_matter(design: Design, guesses: Mapping[str, tuple[str, ...]]) -> Iterator[str]:
    """For each point whose carrier is a guess, its ratio there and on each body that would change that."""
    hosts = design.axles[0].corners[0].hosts
    for point in (point for point in guesses if point in hosts):
        taken, option = _ratio(design, point, hosts[point]), OPTIONS[point]
        ratios = {body: _ratio(design, point, body) for body in guesses[point]}
        others = [
            f"{ratio:.3f} on the {body}"
            for body, ratio in ratios.items()
            if abs(ratio - taken) > _SIGNIFICANT_CHANGE * abs(taken)
        ]
        if others:
            yield (
                f"nothing says what carries {point}. On the {hosts[point]}, which is taken, {_RATIOS[option]} is "
                f"{taken:.3f}; it would be {' and '.join(others)}. "
                f"Say which with --{option.replace('_', '-')} ({option}=)"
            )
