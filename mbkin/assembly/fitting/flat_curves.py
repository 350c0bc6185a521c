"""Curves that lie in a plane of the motion to within the model's precision, and that would bind unless exactly so."""

import numpy as np

from mbkin.joints import PointOnCurve, Revolute
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism


def flattened(mechanism: Mechanism) -> tuple[Mechanism, list[str]]:
    """With each such curve in the plane through its point that is square to a hinge; and the changes, in words."""
    linkage, joints, changes = linkage_of(mechanism), dict(mechanism.joints), []
    drawing, (length, angle) = linkage.drawing, linkage.drawing.allowance
    normals = [own.frames[0][2] for own in linkage.joints.values() if isinstance(own.joint, Revolute)]
    for name, joint in mechanism.joints.items():
        if not isinstance(joint, PointOnCurve):
            continue
        arms = np.array(joint.curve) - drawing.in_model(".".join(joint.attachments[0]))
        allowed = 2 * length * drawing.scale.length + angle * np.linalg.norm(arms, axis=1)
        heights = {normal: arms @ normal for normal in normals if (np.abs(arms @ normal) <= allowed).all()}
        if heights and (most := np.abs(heights[normal := min(heights, key=lambda own: np.ptp(heights[own]))]).max()):
            joints[name] = joint.model_copy(update={"curve": joint.curve - np.outer(heights[normal], normal)})
            changes.append(f"the curve of {name} by {most:.2g} {mechanism.units.length}")
    return mechanism.model_copy(update={"joints": joints}) if changes else mechanism, changes
