"""The joint types. A new one is a class, and an entry in `AnyJoint`."""

from typing import Annotated, get_args

from pydantic import Field

from mbkin.joints.base import Joint
from mbkin.joints.cam import Cam
from mbkin.joints.composite import Distance, RevoluteSpherical, SphericalTranslational, TranslationalDistance
from mbkin.joints.lower_pairs import Cylindrical, Fixed, Planar, Prismatic, Revolute, Screw, Spherical
from mbkin.joints.point_on_curve import PointOnCurve
from mbkin.joints.shaft_couplings import ConstantVelocity, Universal

AnyJoint = Annotated[
    Fixed
    | Spherical
    | Revolute
    | Prismatic
    | Cylindrical
    | Planar
    | Screw
    | Universal
    | ConstantVelocity
    | Distance
    | RevoluteSpherical
    | SphericalTranslational
    | TranslationalDistance
    | PointOnCurve
    | Cam,
    Field(discriminator="type"),
]
JOINT_TYPES: dict[str, type[Joint]] = {cls.model_fields["type"].default: cls for cls in get_args(get_args(AnyJoint)[0])}

__all__ = [
    "Cam",
    "ConstantVelocity",
    "Cylindrical",
    "Distance",
    "Fixed",
    "Joint",
    "Planar",
    "PointOnCurve",
    "Prismatic",
    "Revolute",
    "RevoluteSpherical",
    "Screw",
    "Spherical",
    "SphericalTranslational",
    "TranslationalDistance",
    "Universal",
]
