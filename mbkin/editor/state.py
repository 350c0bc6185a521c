"""The editor's state, and every change that can be made to it."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mbkin import report
from mbkin.design.curve_fit import Progress
from mbkin.design.optimize import optimize
from mbkin.design.target_check import TargetCheck, check_targets
from mbkin.design.targets import Target, Targets
from mbkin.editor.editable import Editable, editable, from_data
from mbkin.editor.pasting import pasted
from mbkin.editor.recovery import Recovery, digest
from mbkin.errors import InputError, MbkinError, unknown_name
from mbkin.geometry.vectors import Array
from mbkin.io.text import MODEL_SUFFIXES
from mbkin.mechanism import Mechanism, to_data
from mbkin.metrics.metric_table import metrics_of
from mbkin.model.cache import derived
from mbkin.model.parameter_paths import mirror_pairs
from mbkin.model.wheels import to_iso
from mbkin.report.points import notable_points
from mbkin.statics.loading import vectors
from mbkin.suspension.loads.cases import positive

POSES = 41
_DEFAULT_OUTPUTS = ("camber", "toe", "roll_center_height", "motion_ratio", "lateral_shift", "pinion_angle", "axle_yaw")


class Snapshot(NamedTuple):
    """One entry of the undo history. `free` has the paths of the coordinates that the optimiser may move."""

    subject: Editable
    targets: Mapping[str, Target]
    free: Mapping[str, Any]


@dataclass
class View:
    """What is shown. The curves run along the input `axis`, with the others held at the `pose`."""

    axis: str = ""
    outputs: list[str] = field(default_factory=list)
    pose: dict[str, float] = field(default_factory=dict)
    ranges: dict[str, list[float]] = field(default_factory=dict)
    linked: bool = True
    held: list[str] = field(default_factory=list)
    arrows: str | None = None  # the output whose sensitivities are drawn
    load: str | None = None  # the rig's test whose deflections are drawn
    magnification: float = 10.0


def outputs_of(mechanism: Mechanism) -> list[str]:
    """Metrics without their sides; or for a model with no wheel, its measures and the coordinates of its points."""
    if mechanism.wheels:
        return [*dict.fromkeys(metric.quantity for metric in metrics_of(mechanism).values())]
    points = (f"{point}.{axis}" for point in notable_points(mechanism) for axis in "xyz")
    return [*(name for name in mechanism.measures if name not in mechanism.drivers), *points]


class Editor:
    """`path` is the file that was opened, if any. A change that is refused raises an MbkinError and changes nothing."""

    def __init__(self, design: Any, title: str, path: Path | None = None, targets: Targets | None = None) -> None:
        self.title, self.path, self.notice = title, path, ""
        first = Snapshot(editable(design), targets.targets if targets else {}, targets.vary if targets else {})
        self.history, self.index = [first], 0
        self._dragged: Editable | None = None
        self.baseline: Editable | None = first.subject
        self.saved, self.view = first.subject, View()
        opened = digest([first.subject.as_data(), to_data(first.targets), to_data(first.free)])
        self._recovery = Recovery(str(path.resolve()) if path else title, opened)
        self._recover()
        self._fit_view()

    @property
    def step(self) -> Snapshot:
        return self.history[self.index]

    @property
    def subject(self) -> Editable:
        """The design, including any drag in progress."""
        return self._dragged or self.step.subject

    @property
    def is_dragging(self) -> bool:
        return self._dragged is not None

    @property
    def is_saved(self) -> bool:
        return self.step.subject is self.saved

    def _fit_view(self) -> None:
        """Drop the view's settings that no longer apply to the design, and give defaults to new ones."""
        view, sliders, known = self.view, self.subject.sliders(), outputs_of(self.subject.mechanism)
        view.pose = {name: view.pose.get(name, own.rest) for name, own in sliders.items()}
        view.ranges = {name: view.ranges.get(name, [own.low, own.high]) for name, own in sliders.items()}
        view.axis = view.axis if view.axis in sliders else next(iter(sliders), "")
        usual = [name for name in _DEFAULT_OUTPUTS[:: -1 if "pinion_angle" in known else 1] if name in known] or known
        view.outputs = [name for name in view.outputs if name in known] or usual[:4]
        view.held = [name for name in view.held if name in self.subject.parts()]
        view.arrows = view.arrows if view.arrows in known else None

    def show(self, **changes: Any) -> None:
        """Change fields of the View."""
        if any(not low < high for low, high in changes.get("ranges", {}).values()):
            raise InputError("a range must run from a lower number to a higher")
        self.view = replace(self.view, **changes)
        self._fit_view()

    # Points

    @property
    def _mirror(self) -> Array:
        return 1 - 2 * np.abs(to_iso(self.subject.mechanism.vehicle.axes)[1])

    def _pairs(self) -> dict[str, tuple[str, str]]:
        """The left and right points that move together. Points that are not mirror images keep a row each."""
        mechanism = self.step.subject.mechanism

        def alike() -> dict[str, tuple[str, str]]:
            pairs, at = mirror_pairs(mechanism).items(), mechanism.points
            return {name: own for name, own in pairs if np.allclose(at[own[0]] * self._mirror, at[own[1]], 1e-9, 1e-12)}

        return derived(mechanism, "mirror images", alike) if self.view.linked else {}

    def table(self) -> dict[str, Array]:
        """The points to edit. While the sides are linked, a pair has one row: the left point, without its side."""
        points, pairs = self.subject.points(), self._pairs()
        lefts, rights = {left: name for name, (left, _) in pairs.items()}, {right for _, right in pairs.values()}
        return {lefts.get(name, name): at for name, at in points.items() if name not in rights}

    def row_of(self, point: str) -> tuple[str, Array]:
        """A point's row in the table, and the factors that take the point's move to that row's."""
        for name, pair in self._pairs().items():
            if point in pair:
                return name, self._mirror ** pair.index(point)
        return point, np.ones(3)

    def _moved(self, points: Mapping[str, Array]) -> Editable:
        subject, held = self.step.subject, set(self.view.held)
        if self.view.linked:
            held |= {name.replace(*ends) for name in held for ends in (("_left", "_right"), ("_right", "_left"))}
        return subject.moved_holding(points, held) if held else subject.moved(points)

    def drag(self, point: str, shift: Any) -> None:
        """Show the point that far from where the drag began. `drop` keeps it there."""
        dragged, self._dragged = self._dragged, None
        try:
            (name, mirror), table = self.row_of(point), self.table()
            if name not in table:
                raise InputError(unknown_name("point", point, table))
            dragged = self._moved({name: np.round(table[name] + mirror * vectors("the move", shift)[0], 12)})
        finally:
            self._dragged = dragged

    def drop(self) -> None:
        dragged, self._dragged = self._dragged, None
        if dragged is not None and dragged.mechanism != self.step.subject.mechanism:
            self._commit(subject=dragged)

    def paste(self, text: str, row: int, axis: int) -> None:
        """Type in a cell of the table, or paste from there."""
        self._dragged = None
        table, mechanism = self.table(), self.subject.mechanism
        points = pasted(text, table, row, axis, mechanism.units.length)
        for name, at in points.items() if mechanism.wheels else ():
            before, after = (float(own @ (self._mirror < 0)) for own in (table[name], at))
            if before * after < 0 and min(abs(before), abs(after)) > 0.3 * max(map(abs, table[name])):
                raise InputError(
                    f"{name!r} would cross the car. The table is in {mechanism.vehicle.axes} axes, for its own side."
                )
        self._commit(subject=self._moved(points))

    def set(self, setting: str, value: Any) -> None:
        self._commit(subject=self.step.subject.with_setting(setting, value))

    # History

    def _commit(self, **changes: Any) -> None:
        self.history[self.index + 1 :], self.notice = [self.step._replace(**changes)], ""
        self.go(1)

    def go(self, steps: int) -> None:
        """Undo with −1, and redo with 1."""
        self.index, self._dragged = min(max(self.index + steps, 0), len(self.history) - 1), None
        self._fit_view()

    def pin(self, is_pinned: bool = True) -> None:
        """Make the present design the baseline, or show none."""
        self.baseline = self.step.subject if is_pinned else None

    # Targets

    def set_target(self, name: str, target: Mapping[str, Any] | None, is_over_sweep: bool = False) -> None:
        """Add one, at the present pose or over the present sweep; or with None, remove it."""
        targets = {key: own for key, own in self.step.targets.items() if key != name}
        if target is not None:
            low, high = self.view.ranges.get(self.view.axis, (0, 0))
            over: dict[str, Any] = {self.view.axis: np.linspace(low, high, 11)} if is_over_sweep else {}
            rests = self.subject.sliders()
            at: dict[str, Any] = {n: x for n, x in self.view.pose.items() if x != rests[n].rest and n not in over}
            if "roll" in (*at, *over) and "bump" in (*at, *over):
                own = at if "bump" in at else over
                own["heave"] = -own.pop("bump")
            targets[name] = Target.model_validate({**target, "at": at, "over": over})
            check_targets(self.subject.design, {name: targets[name]})
        self._commit(targets=targets)

    def set_free(self, path: str, reach: float | None) -> None:
        """Let the optimiser move a coordinate by that much each way, or with None hold it."""
        point, free = path.rpartition(".")[0], dict(self.step.free)
        if isinstance(whole := free.get(point), float):
            free = {key: own for key, own in free.items() if key != point} | {
                f"{point}.{axis}": whole for axis in "xyz"
            }
        free.pop(path, None)
        self._commit(free=free | ({} if reach is None else {path: positive("the optimiser's reach", reach)}))

    def optimizer(self) -> Callable[[Progress], TargetCheck]:
        """The search from the present design. It reads nothing that changes, so it may run in another thread."""
        subject, targets, free = self.step
        if not targets or not free:
            raise InputError("add a target, and tick the coordinates that may move")
        return lambda progress: optimize(subject.design, targets=targets, bounds=free, progress=progress)

    def take(self, found: TargetCheck) -> None:
        """Keep a search's result, unless the design was changed while it ran."""
        if found.start is None or found.start.design is not self.step.subject.design or self.is_dragging:
            raise InputError("the design was changed during the search, so its result is not used")
        self._commit(subject=editable(found.design))

    # Files

    def sweep_inputs(self) -> dict[str, Any]:
        view = self.view
        low, high = view.ranges.get(view.axis, (0, 0))
        return view.pose | ({view.axis: np.linspace(low, high, POSES)} if view.axis else {})

    def save(self, name: str, overwrite: bool = False) -> Path:
        """Hardpoints, the model, the targets (`.targets.yaml`) or the report, by the name's ending."""
        path = (self.path.parent if self.path else Path()) / os.path.expanduser(name)  # noqa: PTH111 (Path's raises)
        if path.exists() and not overwrite:
            raise FileExistsError(path)
        if path.suffix.lower() == ".html":
            subject, baseline, inputs = self.step.subject, self.baseline, self.sweep_inputs()
            shown: Any = subject.swept(inputs)
            with suppress(MbkinError):  # a baseline of another kind cannot be laid under it
                if baseline is not None and baseline is not subject:
                    shown = report.overlay({"baseline": baseline.swept(inputs), "edited": shown})
            tables = (
                {"Targets": check_targets(subject.design, self.step.targets).to_dataframe()}
                if self.step.targets
                else {}
            )
            report.write(shown, path, title=self.title, notes=subject.notes, tables=tables)
        elif path.stem.lower().endswith("targets") and path.suffix.lower() in MODEL_SUFFIXES:
            Targets(targets=dict(self.step.targets), vary=dict(self.step.free)).save(path)
        else:
            self.step.subject.save(path)
            self.saved = self.step.subject
            self.keep()
        return path

    def keep(self) -> None:
        subject, targets, free = self.step
        data = {"subject": subject.as_data(), "baseline": self.baseline and self.baseline.as_data()}
        try:
            own = {
                "view": asdict(self.view),
                "targets": to_data(targets),
                "free": to_data(free),
                "saved": self.is_saved,
            }
            self._recovery.keep(data | own)
        except (OSError, MbkinError) as error:
            self.notice = f"Unsaved work cannot be kept, so save often. {error}"

    def _recover(self) -> None:
        if self._recovery.source is None:
            return
        try:
            data = self._recovery.kept() or {}
            subject, is_same_file = from_data(data["subject"]), self._recovery.source == self._recovery.path
            targets = {name: Target.model_validate(own) for name, own in data["targets"].items()}
            first, self.view = self.step, View(**data["view"])
            if is_same_file or not (first.targets or first.free):
                self.history = [first._replace(targets=targets, free=data["free"])]
            if data["saved"]:
                return
            kept = Snapshot(subject, targets, data["free"])
            if is_same_file:
                self.history, self.baseline = [first, kept], data["baseline"] and from_data(data["baseline"])
                self.notice = "Your unsaved work is back. Undo gives the file as it is."
            else:
                self.history = [kept, self.step]
                self.notice = "The file or its options have changed since your unsaved work. Undo gives that work."
            self.index = 1
        except (KeyError, TypeError, ValueError, MbkinError):
            self.notice = f"Earlier work could not be read, and is now in {self._recovery.set_aside()}."
