"""The editor's 3D view as plain data: the report's scene at one pose, with handles, constructions and arrows."""

import base64
import math
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from mbkin.design.sensitivity import sensitivity
from mbkin.editor.curves import members
from mbkin.editor.state import Editor
from mbkin.errors import MbkinError
from mbkin.geometry.rotations import from_parameters
from mbkin.geometry.vectors import Array
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.magnified import magnified
from mbkin.kinematics.result import Result
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism
from mbkin.model.wheels import to_iso
from mbkin.report.scene.constructions import constructions
from mbkin.report.scene.poses import Poses
from mbkin.report.scene.scene import Scene, SceneModel
from mbkin.report.style import Json
from mbkin.report.sweep_axes import SINGLE_POSE
from mbkin.suspension.loads.kc_rig import loaded


def _packed(array: Array, kind: str) -> str:
    return base64.b64encode(array.astype(kind).tobytes()).decode()


def shown_pose(editor: Editor) -> Swept | None:
    """The sliders' pose; or where the travel ends on the way there; or None if nothing can be solved."""
    with suppress(MbkinError):
        swept = editor.subject.swept(editor.view.pose)
        if swept.result.solved[0]:
            return swept
        for _, drivers in swept.result.limits[:1]:
            drawn = linkage_of(swept.mechanism).gauges
            short = Swept(
                swept.mechanism, {n: x + 1e-6 * (drawn[n].drawn - x) for n, x in drivers.items()}, on_failure="mask"
            )
            return short if short.result.solved[0] else None
    return None


def _addresses(editor: Editor, mechanism: Mechanism) -> dict[str, str]:
    """Each editable point on a body that carries it."""
    carriers = {point: f"{name}.{point}" for name, body in reversed(mechanism.bodies.items()) for point in body.points}
    return {
        name: name if "." in name else carriers[name]
        for name in editor.subject.points()
        if "." in name or name in carriers
    }


def takes_loads(mechanism: Mechanism) -> bool:
    wheels = mechanism.wheels.values()
    return (
        mechanism.is_compliant and not mechanism.vehicle.chassis and bool(wheels) and all(own.radius for own in wheels)
    )


def _shown(editor: Editor, posed: Swept) -> Result:
    """The pose to draw: under the chosen test's standard load, if any, with the deflections magnified."""
    if editor.view.load is None or not takes_loads(posed.mechanism):
        return posed.result
    rest = loaded(posed, editor.view.load, "parallel", np.ones(1))
    return magnified(rest.result, posed.result, editor.view.magnification or 1.0) if rest.solved[0] else posed.result


def picture(editor: Editor, posed: Swept | None) -> Json:
    mechanism, result = (posed.mechanism, _shown(editor, posed)) if posed else (editor.subject.mechanism, None)
    scene = Scene([SceneModel(mechanism, result)], SINGLE_POSE, 1)
    poses = Poses(mechanism, result, np.zeros(1, dtype=int))
    layers = [
        {key: layer.look[key] for key in ("color", "opacity")}
        | {"vertices": _packed(scene.vertices(layer, 0), "<f4"), "triangles": _packed(layer.triangles, "<u4")}
        for layer in scene.layers
    ]
    handles = [
        {"name": name, "row": editor.row_of(name)[0], "at": poses.point(address)[0].tolist()}
        for name, address in _addresses(editor, mechanism).items()
    ]
    lines = [
        own._asdict() | {"starts": np.array(own.starts).tolist(), "end": own.end.tolist()}
        for own in (constructions(posed) if posed else ())
    ]
    axes = {
        "toIso": to_iso(mechanism.vehicle.axes).tolist(),
        "step": step_of(mechanism),
        "unit": mechanism.units.length,
    }
    return {"layers": layers, "handles": handles, "constructions": lines, **axes}


def step_of(mechanism: Mechanism) -> float:
    """A round number for a nudge: 1 mm on a car."""
    return 10.0 ** math.floor(math.log10(linkage_of(mechanism).drawing.scale.length / 120))


def arrows(editor: Editor, posed: Swept | None) -> Json:
    """On each row's point, the gradient of the chosen output at the pose that is shown."""
    output, table = editor.view.arrows, editor.table()
    if not output or posed is None or not (own := members(posed.mechanism, output)):
        return {"caption": "", "arrows": []}
    paths = {row: f"{'bodies' if '.' in row else 'points'}.{row}" for row in table}
    handles = {editor.row_of(name)[0]: name for name in reversed(_addresses(editor, posed.mechanism))}
    rows = [row for row in table if row in handles]
    with warnings.catch_warnings(action="ignore"):
        found = sensitivity(
            posed.mechanism, posed.result.inputs, of=own[0].output or output, wrt=[paths[row] for row in rows]
        )
    gradients: dict[str, Any] = dict(zip(rows, np.nan_to_num(found.values[0, 0]).reshape(-1, 3), strict=True))
    for row in (row for row in rows if "." in row):  # from the body's own axes
        gradients[row] = gradients[row] @ np.array(
            from_parameters(posed.mechanism.bodies[row.partition(".")[0]].orientation)
        )
    leader, name = max(gradients, key=lambda row: float(np.linalg.norm(gradients[row]))), own[0].labels[0]
    if (most := float(np.linalg.norm(gradients[leader]))) < 1e-9 / step_of(posed.mechanism):
        return {"caption": f"No point changes {name} at this pose. Move a slider, or choose a gradient.", "arrows": []}
    caption = f"Each arrow raises {name} fastest. The longest is on {leader}: {most:.3g} {found.unit(0, 0)}."
    return {
        "caption": caption,
        "arrows": [{"name": handles[row], "along": (own / most).tolist()} for row, own in gradients.items()],
    }
