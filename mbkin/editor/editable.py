"""What the editor edits: a suspension or a model, behind one interface. Each change gives a new one."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from mbkin import suspension
from mbkin.design.propagate import propagate
from mbkin.errors import InputError, listing
from mbkin.geometry.rotations import from_parameters
from mbkin.geometry.vectors import Array
from mbkin.io.text import MODEL_SUFFIXES
from mbkin.kinematics.derived_outputs import Swept
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.units import unit_of
from mbkin.mechanism import Mechanism, example, example_files, to_data
from mbkin.model.wheels import ISO
from mbkin.suspension.entries import Entry, Setting
from mbkin.suspension.hardpoints import Hardpoints
from mbkin.suspension.layouts.adjust import as_posed
from mbkin.suspension.layouts.builder import CHASSIS
from mbkin.suspension.layouts.road import rig_bodies
from mbkin.suspension.loads.part_loads import leg_guides
from mbkin.suspension.names import Place
from mbkin.suspension.options import VEHICLE_OPTIONS
from mbkin.suspension.readers.compliance import has_compliance_sheet
from mbkin.suspension.suspensions import Axle, Corner, Suspension, Vehicle

_CARRIER_SETTINGS = ("damper_on", "spring_on", "arb_on")


class Slider(NamedTuple):
    """An input, with its value as drawn and the range that is swept at first."""

    unit: str
    rest: float
    low: float
    high: float


class Editable(ABC):
    """`design` is what the library's functions take. Points are in the world, as drawn."""

    design: Any
    mechanism: Mechanism
    notes: tuple[str, ...] = ()

    @abstractmethod
    def points(self) -> dict[str, Array]:
        """The editable points, by their parameter paths."""

    @abstractmethod
    def moved(self, points: Mapping[str, Array]) -> Self: ...

    @abstractmethod
    def sliders(self) -> dict[str, Slider]: ...

    @abstractmethod
    def swept(self, inputs: Mapping[str, Any], on_failure: str = "mask") -> Swept: ...

    @abstractmethod
    def settings(self) -> dict[str, Any]: ...

    @abstractmethod
    def with_setting(self, name: str, value: Any) -> "Editable": ...

    @abstractmethod
    def as_data(self) -> dict[str, Any]:
        """Plain data from which `from_data` rebuilds it exactly."""

    @abstractmethod
    def _redrawn_as(self, assembled: Mechanism) -> Self:
        """A copy with the geometry of a mechanism that design propagation returned."""

    def save(self, path: Path) -> None:
        if path.suffix.lower() not in MODEL_SUFFIXES:
            raise InputError(f"{path}: a model's name must end in .yaml or .json")
        self.mechanism.save(path)

    def parts(self) -> list[str]:
        """The bodies and rods whose lengths can be held."""
        mechanism, auxiliary = self.mechanism, {*leg_guides(self.mechanism), *rig_bodies(self.mechanism)}
        rods = [name for name, joint in mechanism.joints.items() if joint.type == "distance"]
        return [name for name in (*mechanism.bodies, *rods) if name not in (*auxiliary, mechanism.ground, CHASSIS)]

    def moved_holding(self, points: Mapping[str, Array], held: Collection[str]) -> Self:
        """The held parts keep their shapes, and design propagation closes the loops."""
        before, after = self.mechanism, (redrawn := self.moved(points)).mechanism
        moved = {name for name, at in after.points.items() if at != before.points[name]}
        carried = {
            (body, name) for body, own in before.bodies.items() for name in moved if own.own_points.get(name, 0) is None
        }
        rods = {name for name, joint in before.joints.items() if joint.type == "distance" and moved & set(joint.ends)}
        if not any(part in held for part in (*rods, *(body for body, _ in carried))):
            return redrawn
        changes = {
            f"bodies.{body}.{name}": after.value(f"bodies.{body}.{name}") for body, name in carried if body not in held
        }
        changes |= {f"joints.{rod}.length": after.value(f"joints.{rod}.length") for rod in rods if rod not in held}
        if not changes:
            raise InputError(f"{listing(sorted(moved))} is only on parts that are held, so it cannot move")
        return self._redrawn_as(propagate(before, changes).mechanism)


class EditableModel(Editable):
    def __init__(self, mechanism: Mechanism) -> None:
        self.design = self.mechanism = mechanism

    def points(self) -> dict[str, Array]:
        drawing, bodies = linkage_of(self.mechanism).drawing, self.mechanism.bodies.items()
        own = (f"{name}.{point}" for name, body in bodies for point, at in body.own_points.items() if at is not None)
        return {name: np.array(at) for name, at in self.mechanism.points.items()} | {
            at: drawing.in_model(at) for at in own
        }

    def moved(self, points: Mapping[str, Array]) -> Self:
        changes = {}
        for path, at in points.items():
            if body := self.mechanism.bodies.get(path.rpartition(".")[0]):
                changes[f"bodies.{path}"] = np.array(from_parameters(body.orientation)) @ (at - body.position)
            else:
                changes[f"points.{path}"] = at
        return type(self)(self.mechanism.replace(changes))

    def sliders(self) -> dict[str, Slider]:
        """The range is that of the model's motions; or else a whole turn, or a fifth of a link each way."""
        mechanism, found = self.mechanism, {}
        motions = [motion.rows(mechanism.units).values for motion in mechanism.motions.values()]
        for name in mechanism.drivers:
            gauge = linkage_of(mechanism).gauges[name]
            own = [rows[name] for rows in motions if np.ptp(rows.get(name, 0))]
            reach = float(f"{gauge.gain * (np.pi if gauge.scalar.is_angle else 0.2):.3g}")
            ends = (own[0].min(), own[0].max()) if own else (gauge.drawn - reach, gauge.drawn + reach)
            found[name] = Slider(unit_of(mechanism, name), float(gauge.drawn), *(float(f"{end:.5g}") for end in ends))
        return found

    def swept(self, inputs: Mapping[str, Any], on_failure: str = "mask") -> Swept:
        return Swept(self.mechanism, inputs, on_failure=on_failure)

    def settings(self) -> dict[str, Any]:
        """The lengths that the model states."""
        joints = self.mechanism.joints.items()
        return {
            f"{n}.{key}": vars(joint)[key]
            for n, joint in joints
            for key in joint.length_keys
            if vars(joint)[key] is not None
        }

    def with_setting(self, name: str, value: Any) -> Editable:
        return EditableModel(self.mechanism.replace({f"joints.{name}": value}))

    def as_data(self) -> dict[str, Any]:
        return {"model": to_data(self.mechanism)}

    def _redrawn_as(self, assembled: Mechanism) -> Self:
        """Where it can be, the model is only redrawn, so that its lengths still follow its points."""
        mechanism, drawing = self.mechanism, linkage_of(assembled).drawing
        if any(at for body in mechanism.bodies.values() for at in body.own_points.values()):
            return type(self)(assembled)
        changes = {
            f"points.{at}": drawing.in_model(f"{name}.{at}")
            for name, body in mechanism.bodies.items()
            for at in body.points
        }
        for name, joint in mechanism.joints.items():
            for key in ("axis",) if vars(joint).get("axis") else ("axis1", "axis2") if vars(joint).get("axes") else ():
                path = f"joints.{name}.{key}"
                if not np.allclose(new := assembled.value(path), mechanism.as_built().value(path), rtol=0, atol=1e-10):
                    changes[path] = np.asarray(new)
        return type(self)(mechanism.replace(changes))


class EditableSuspension(Editable):
    def __init__(self, design: Suspension) -> None:
        self.design, self.mechanism, self.notes = design, design.mechanism, design.notes

    def points(self) -> dict[str, Array]:
        return {name: np.array(at) for name, at in self.mechanism.points.items()}

    def moved(self, points: Mapping[str, Array]) -> Self:
        return type(self)(self.design.redrawn(points))

    def sliders(self) -> dict[str, Slider]:
        mechanism, corner = self.mechanism, self.design.design.axles[0].corners[0]
        share = 0.15 if 2 * len(mechanism.vehicle.pinions) == len(mechanism.wheels) else 0.05  # of the half-track
        reach = float(f"{share * abs(corner.points['wheel_center'][1]):.1g}")
        found = {"bump": Slider(mechanism.units.length, 0.0, -reach, reach)}
        if "rack" in mechanism.drivers:
            reach = 30.0 if (unit := unit_of(mechanism, "rack")) == "deg" else reach
            found["rack"] = Slider(unit, 0.0, -reach, reach)
        if len(mechanism.wheels) > 1 and corner.radius:
            found["roll"] = Slider("deg", 0.0, -3.0, 3.0)
        return found

    def swept(self, inputs: Mapping[str, Any], on_failure: str = "mask") -> Swept:
        """In roll the tyres stay on the road, and bump is the chassis's drop."""
        own = dict(inputs)
        if np.any(own.get("roll", 0)) or isinstance(self.design, Vehicle):
            own["heave"] = -np.asarray(own.pop("bump", 0.0))
        else:
            own.pop("roll", None)
        return self.design.swept(on_failure=on_failure, **own)

    def settings(self) -> dict[str, Any]:
        if isinstance(self.design, Vehicle):
            return {}
        stated, is_solid = self.design.hardpoints.settings, self.design.design.axles[0].layout.is_solid
        corner = self.design.design.axles[0].corners[0]
        own: dict[str, Any] = {"camber": corner.camber, "toe": corner.toe, "tyre_radius": corner.radius}
        for name in ("camber", "toe"):
            if not math.isclose(
                right := getattr(self.design.design.axles[0].corners[-1], name), own[name], abs_tol=1e-9
            ):
                own[name] = f"{own[name]:.10g} / {right:.10g}"
        own |= {name: stated[name] for name in _CARRIER_SETTINGS if name in stated and not is_solid}
        both = {} if is_solid else {"both_wheels": isinstance(self.design, Axle)}
        return both | own | {name: stated.get(name) for name in VEHICLE_OPTIONS}

    def with_setting(self, name: str, value: Any) -> Editable:
        """A value of None takes the setting out."""
        points = self.design.hardpoints
        is_axle = bool(value) if name == "both_wheels" else isinstance(self.design, Axle)
        points.stated = [setting for setting in points.stated if setting.name != name]
        if isinstance(value, str):  # left / right, and a decimal comma
            value = [part.strip() for part in value.replace(",", ".").split("/")]
        options = (
            {} if name == "both_wheels" else {name: value[0] if isinstance(value, list) and len(value) == 1 else value}
        )
        if not is_axle and isinstance(self.design, Axle):
            warnings.warn("The right side is left out. Undo brings it back as it was.", stacklevel=2)
        built = (suspension.axle if is_axle else suspension.corner)(None, points, **options)
        return _with_compliance(type(built)(built.design, built.notes[1:]), self.design.design.compliance)

    def as_data(self) -> dict[str, Any]:
        points = self.design.hardpoints
        entries = [(entry.name, entry.place, entry.coordinates) for entry in points.entries]
        data = {"kind": type(self.design).__name__, "units": points.units, "points": entries, "settings": points.stated}
        return data | {"compliance": to_data(self.design.design.compliance)}

    def _redrawn_as(self, assembled: Mechanism) -> Self:
        if isinstance(self.design, Vehicle):
            raise InputError("parts can be held on a corner or one axle, but not on a vehicle")
        return type(self)(type(self.design)(as_posed(self.design.design, Swept(assembled, None))[0], self.notes))

    def save(self, path: Path) -> None:
        if path.suffix.lower() in (".csv", ".xlsx"):
            if self.mechanism.is_compliant and path.exists() and has_compliance_sheet(path):
                raise InputError(f"{path} has the bushings, which would be lost. Write the hardpoints to another file.")
            suspension.write_hardpoints(self.design.rigid, path)
        elif path.suffix.lower() in MODEL_SUFFIXES:
            super().save(path)
        else:
            raise InputError(f"{path}: hardpoints go to .csv or .xlsx, and the model to .yaml or .json")


def editable(design: Suspension | Mechanism) -> Editable:
    return EditableModel(design) if isinstance(design, Mechanism) else EditableSuspension(design)


def _with_compliance(design: Suspension, compliance: Any) -> Editable:
    return EditableSuspension(
        design.compliant(suspension.Compliance.model_validate(compliance)) if compliance else design
    )


def from_data(data: Mapping[str, Any]) -> Editable:
    if "model" in data:
        return EditableModel(Mechanism.model_validate(data["model"]))
    entries = [Entry(name, Place(*place), tuple(at), name, "") for name, place, at in data["points"]]
    stated = [Setting(name, Place(*place), *rest) for name, place, *rest in data["settings"]]
    points = Hardpoints(units=data["units"], axes=ISO, entries=entries, stated=stated)
    if data["kind"] == Vehicle.__name__:
        built: Suspension = suspension.vehicle(
            *(suspension.axle(None, points.select(end)) for end in ("front", "rear"))
        )
    else:
        built = (suspension.corner if data["kind"] == Corner.__name__ else suspension.axle)(None, points)
    return _with_compliance(type(built)(built.design, built.notes[1:]), data["compliance"])


def samples() -> dict[str, Any]:
    """The bundled suspensions and models by name, each as a function that builds it."""

    def sample(layout: str) -> Suspension:
        return (suspension.axle if suspension.LAYOUTS[layout].is_solid else suspension.corner)(
            layout, suspension.sample(layout)
        )

    return {name: partial(sample, name) for name in suspension.LAYOUTS} | {
        name: partial(example, name) for name in example_files()
    }
