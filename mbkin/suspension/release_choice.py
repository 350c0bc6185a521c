"""How much a sweep of an over-constrained axle depends on which of its links is let go."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mbkin.kinematics.derived_outputs import Swept
from mbkin.mechanism import Mechanism
from mbkin.metrics.metric_table import metrics_of
from mbkin.model.cache import derived
from mbkin.suspension.layouts.design import Design
from mbkin.suspension.layouts.mechanisms import on_rig, on_road
from mbkin.suspension.layouts.road import ROAD

# What is compared, and the spread that matters: in its own unit, or for a length in half-tracks.
_THRESHOLDS = {"axle_yaw": 0.02, "pinion_angle": 0.05, "axle_roll_steer": 0.005}
_THRESHOLDS |= {"lateral_shift": 0.001, "roll_center_height": 0.002}


def _with_other_releases(design: Design, index: int, is_on_road: bool) -> Iterator[Mechanism]:
    axle = design.axles[index]
    for link in (link for link in axle.layout.links if link != axle.release):
        axles = tuple(replace(own, release=link) if own is axle else own for own in design.axles)
        yield (on_road if is_on_road else on_rig)(replace(design, axles=axles))


def _spreads(design: Design, index: int, swept: Swept) -> Iterator[str]:
    """In the row with the most bind."""
    mechanism, axle = swept.mechanism, design.axles[index]
    end, metrics = design.axle_suffix(axle), metrics_of(mechanism)
    bind = np.abs(metrics["bind" + end].function(swept))
    row = {name: values[np.nan_to_num(bind, nan=-1.0).argmax()] for name, values in swept.result.inputs.items()}
    others = derived(
        mechanism, ("releases", index), lambda: [*_with_other_releases(design, index, mechanism.ground == ROAD)]
    )
    sweeps = [Swept(own, row, on_failure="mask") for own in (mechanism, *others)]
    for metric, least in ((metrics[name + end], least) for name, least in _THRESHOLDS.items()):
        values = [metric.function(own)[0] for own in sweeps]
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        if high - low > least * (abs(axle.corners[0].points["wheel_center"][1]) if metric.unit == design.units else 1):
            yield f"{metric.name} from {round(low, 9) + 0.0:.4g} to {round(high, 9) + 0.0:.4g} {metric.unit}"


def warn_if_release_matters(design: Design, swept: Swept) -> None:
    for index, axle in enumerate(design.axles):
        is_released = axle.position in swept.mechanism.vehicle.released and swept.result.solved.any()
        if is_released and (spreads := [*_spreads(design, index, swept)]):
            warnings.warn(
                f"This axle has a link too many, and {axle.release!r} is let go. By the choice of link (--release, "
                f"release=), results range: {'; '.join(spreads)}. The bushings decide it on the car.",
                stacklevel=3,
            )
