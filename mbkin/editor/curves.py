"""The editor's curves, static values and bands, as plain data."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mbkin.design import output_selection as out
from mbkin.design.target_check import band_of
from mbkin.editor.editable import Editable, editable
from mbkin.editor.state import Editor
from mbkin.errors import MbkinError
from mbkin.geometry.vectors import Array
from mbkin.io.tables import with_unit
from mbkin.mechanism import Mechanism
from mbkin.metrics.metric_table import metrics_of
from mbkin.model.cache import derived
from mbkin.model.motions import Motion
from mbkin.report.style import Json

_STATIC = (
    *("camber", "toe", "caster", "kpi", "scrub_radius", "trail", "roll_center_height", "motion_ratio"),
    *("bump_steer", "camber_gain", "anti_dive", "anti_squat", "pinion_angle", "axle_roll_steer"),
)


def members(mechanism: Mechanism, output: str) -> list[out.RequestedOutput]:
    """An output; or for a metric, the axle's if there is one, and else each wheel's."""
    metrics = [metric for metric in metrics_of(mechanism).values() if metric.quantity == output]
    if mechanism.wheels:
        return out.wanted(mechanism, [own for own in metrics if len(own.wheels) > 1] or metrics, "") if metrics else []
    return out.wanted(mechanism, [output], "outputs")


def _plain(values: Any) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in np.ravel(values).tolist()]


class Sweep:
    """A design along the editor's axis. The row after the curve's is the drawn pose."""

    def __init__(self, subject: Editable, inputs: dict[str, Any]) -> None:
        rows = max(map(np.size, inputs.values()), default=1)
        rests = subject.sliders()
        self.subject = subject
        self.inputs = {
            n: np.append(np.broadcast_to(inputs.get(n, own.rest), rows), own.rest) for n, own in rests.items()
        }
        self.swept, self._values = subject.swept(self.inputs), dict[str, list[tuple[str, str, Array]]]()

    def values(self, output: str) -> list[tuple[str, str, Array]]:
        """Each member's name, unit and values."""
        if output not in self._values:
            own, solved = members(self.swept.mechanism, output), self.swept.result.solved
            self._values[output] = [
                (o.labels[0], o.unit, np.where(solved, o.values(self.swept)[..., 0], np.nan)) for o in own
            ]
        return self._values[output]

    def problems(self, has_notes: bool) -> Iterator[str]:
        """Where the travel ends and why, on each side, in the solver's own words. The other notes can be slow."""
        failed = np.flatnonzero(~self.swept.result.solved)
        messages = []
        for row in dict.fromkeys([*failed[:1], *failed[-1:]]):
            try:
                len(self.subject.swept({name: values[row] for name, values in self.inputs.items()}, "raise").result)
            except MbkinError as error:
                messages.append(re.sub(r", on the way to [^(]*\(row 0\)| \(row 0\)", "", str(error)))
        yield from dict.fromkeys(messages)
        for note in self.swept.result.notes if has_notes else ():
            if not note.startswith(("Travel limit", "...")) and not (messages and "miss" in note):
                yield re.sub(r", on the way to row \d+", "", note)


def _bands(editor: Editor, output: str, static: float) -> Iterator[Json]:
    """The targets that lie in a chart: on its output, along its axis, with the other inputs as they are held."""
    view, rests = editor.view, editor.subject.sliders()
    for target in editor.step.targets.values():
        if isinstance(target.over, str) or not target.output.startswith(output):
            continue
        is_own = target.output.removeprefix(output) in ("", "_left", "_right", "_front", "_rear")
        given = Motion(drive={**target.at, **target.over}, grid=target.grid).rows(editor.subject.mechanism.units).values
        given |= {"bump": -given.pop("heave")} if "heave" in given else {}
        is_held = all(np.all(given.get(n, own.rest) == view.pose[n]) for n, own in rests.items() if n != view.axis)
        if is_own and is_held and given.keys() <= rests.keys():
            x = given.get(view.axis, np.array([rests[view.axis].rest]))
            offset = static if target.keeps_drawn_value else 0.0
            low, high = band_of(target, (len(x), 1))
            yield {"x": _plain(x), "low": _plain(offset + low), "high": _plain(offset + high)}


def _charts(editor: Editor, now: Sweep, before: Sweep | None) -> Iterator[Json]:
    for output in editor.view.outputs if editor.view.axis else ():
        if own := now.values(output):
            yield {
                "title": with_unit(output, own[0][1]),
                "series": [{"name": name, "y": _plain(values[:-1])} for name, _, values in own],
                "baseline": [_plain(values[:-1]) for *_, values in before.values(output)] if before else [],
                "bands": [*_bands(editor, output, own[0][2][-1])],
            }


def _statics(editor: Editor, now: Sweep, before: Sweep | None) -> Iterator[tuple[Any, ...]]:
    for output in dict.fromkeys([*(_STATIC if now.swept.mechanism.wheels else ()), *editor.view.outputs]):
        own, old = now.values(output), [values[-1] for *_, values in before.values(output)] if before else []
        is_alike = np.allclose(
            [values[-1] for *_, values in own[1:]], [values[-1] for *_, values in own[:-1]], 1e-7, 1e-9, True
        )
        for index, (name, unit, values) in enumerate(own[:1] if is_alike else own):
            if np.isfinite(values[-1]):
                change = values[-1] - old[index % len(old)] if old else np.nan
                yield output if is_alike else name, unit, *_plain([values[-1], change])


def _baseline(editor: Editor, inputs: dict[str, Any]) -> Sweep | None:
    """The baseline design's sweep, cached while the inputs stay the same. None if it cannot be solved."""
    baseline, moved = editor.baseline, {name for name, values in inputs.items() if np.any(values)}
    if baseline is None or not baseline.sliders().keys() >= moved:
        return None
    kept = derived(baseline, "sweep", dict[str, Any])
    key = repr((editor.view.axis, editor.view.pose, editor.view.ranges))
    if kept.get("key") != key:
        kept.update(key=key, sweep=Sweep(editable(baseline.design), inputs))
    with suppress(MbkinError):
        return kept["sweep"] if len(kept["sweep"].swept.result) else None
    return None


def curves(editor: Editor) -> Json:
    """If the design cannot be solved at all, there are no curves, and the reason is among the `problems`."""
    inputs, axis = editor.sweep_inputs(), editor.view.axis
    found: Json = {
        "axis": axis and with_unit(axis, editor.subject.sliders()[axis].unit),
        "at": editor.view.pose.get(axis),
    }
    try:
        now, before = Sweep(editor.subject, inputs), _baseline(editor, inputs)
        found |= {"x": _plain(inputs.get(axis, [])), "solved": now.swept.result.solved[:-1].tolist()}
        return found | {
            "charts": [*_charts(editor, now, before)],
            "statics": [*_statics(editor, now, before)],
            "problems": [*now.problems(not editor.is_dragging)],
        }
    except MbkinError as error:
        return found | {"x": [], "solved": [], "charts": [], "statics": [], "problems": [str(error)]}
