"""Forward dynamics against MuJoCo and Exudyn, at an error of 1e-6: python -m benchmarks.dynamics

Each solver's step or tolerance is refined until it meets the stored reference at every stored time. Only the run is
timed, on one core. A peer that has not got there when a run takes two seconds is timed at its most accurate setting.
"""

import json
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import mbkin
from benchmarks.common import FORMULATIONS, best_times, show

CASES = json.loads((Path(__file__).parents[1] / "tests/reference/dynamics.json").read_text())["models"]
Job = Callable[[], np.ndarray]  # gives the first crank's angle at each time


def _text(values: Iterable[float]) -> str:
    return " ".join(map(repr, map(float, values)))


def _starting_spins(model: mbkin.Mechanism, case: dict[str, Any]) -> dict[str, float]:
    start = mbkin.solve(model, rates=case["rates"])
    return {name: start.angular_velocity(name)[0, 2] for name in model.bodies}


def with_mbkin(model: mbkin.Mechanism, case: dict[str, Any], formulation: str, tolerance: float) -> Job:
    given = {"rates": case["rates"], "moments": case["moments"], "tolerance": tolerance, "formulation": formulation}
    return lambda: mbkin.simulate(model, case["time"], **given).measure("turn")


def with_mujoco(model: mbkin.Mechanism, case: dict[str, Any], integrator: str, steps: int) -> Job:
    """Hinges along a spanning tree, and for each cut joint a `connect` that is as hard as the step allows."""
    import mujoco

    tree, step, spins = mbkin.spanning_tree(model), case["time"][1] / steps, _starting_spins(model, case)
    springs = "".join(
        f'<spatial stiffness="{own.stiffness}" springlength="{own.free_length}">'
        + "".join(f'<site site="{end}"/>' for end in own.points)
        + "</spatial>"
        for own in model.forces.values()
    )

    def inside(name: str) -> str:
        text = "".join(
            f'<site name="{name}.{at}" pos="{_text(model.points[at])}"/>' for at in model.bodies[name].points
        )
        for branch in (own for own in tree.tree if own.parent == name):
            body, at = model.bodies[branch.child], model.points[model.joints[branch.joint].at]
            text += f'<body name="{branch.child}"><joint name="{branch.child}" pos="{_text(at)}" axis="0 0 1"/>'
            moments = _text([body.inertia[2][2]] * 3)
            text += f'<inertial pos="{_text(body.center_of_mass)}" mass="{body.mass}" diaginertia="{moments}"/>'
            text += f"{inside(branch.child)}</body>"
        return text

    loops = "".join(
        '<connect site1="{}.{at}" site2="{}.{at}" '.format(*model.joints[name].bodies, at=model.joints[name].at)
        + f'solref="{2 * step} 1" solimp="0.9999 0.9999 0.001"/>'
        for name in tree.cut
    )
    options = f'timestep="{step}" integrator="{integrator}" gravity="{_text(model.gravity)}"'
    world = mujoco.MjModel.from_xml_string(
        f'<mujoco><option {options}><flag contact="disable"/></option><worldbody>{inside(model.ground)}</worldbody>'
        f"<equality>{loops}</equality><tendon>{springs}</tendon></mujoco>"
    )
    data, crank = mujoco.MjData(world), model.joints[model.measures["turn"].joint].bodies[1]

    def job() -> np.ndarray:
        mujoco.mj_resetData(world, data)
        for branch in tree.tree:
            data.joint(branch.child).qvel = spins[branch.child] - spins[branch.parent]
        for name, moment in case["moments"].items():
            data.joint(name).qfrc_applied = moment[2]
        return np.array(
            [0.0, *(mujoco.mj_step(world, data, steps) or data.joint(crank).qpos[0] for _ in case["time"][1:])]
        )

    return job


def with_exudyn(model: mbkin.Mechanism, case: dict[str, Any], steps: int) -> Job:
    """Planar bodies under the generalised-α method, with no call to Python."""
    import exudyn as exu
    from exudyn import itemInterface as item

    container, start = exu.SystemContainer(), mbkin.solve(model, rates=case["rates"])
    system = container.AddSystem()
    objects, nodes, centres = {model.ground: system.AddObject(item.ObjectGround())}, {}, {model.ground: np.zeros(3)}
    for name, body in ((name, body) for name, body in model.bodies.items() if name != model.ground):
        centres[name], spin = np.array(body.center_of_mass), start.angular_velocity(name)[0]
        velocity = start.velocity(f"{name}.{body.points[0]}")[0] + np.cross(
            spin, centres[name] - model.points[body.points[0]]
        )
        nodes[name] = system.AddNode(
            item.Rigid2D(referenceCoordinates=[*centres[name][:2], 0], initialVelocities=[*velocity[:2], spin[2]])
        )
        objects[name] = system.AddObject(
            item.RigidBody2D(nodeNumber=nodes[name], physicsMass=body.mass, physicsInertia=body.inertia[2][2])
        )
        system.AddLoad(
            item.Gravity(
                markerNumber=system.AddMarker(item.MarkerBodyMass(bodyNumber=objects[name])), loadVector=model.gravity
            )
        )
    for joint in model.joints.values():
        places = (
            item.MarkerBodyPosition(bodyNumber=objects[b], localPosition=model.points[joint.at] - centres[b])
            for b in joint.bodies
        )
        system.AddObject(item.RevoluteJoint2D(markerNumbers=[*map(system.AddMarker, places)]))
    crank = nodes[model.joints[model.measures["turn"].joint].bodies[1]]
    sensor = system.AddSensor(
        item.SensorNode(
            nodeNumber=crank,
            storeInternal=True,
            writeToFile=False,
            outputVariableType=exu.OutputVariableType.Coordinates,
        )
    )
    system.Assemble()
    settings = exu.SimulationSettings()
    settings.solutionSettings.writeSolutionToFile, settings.solutionSettings.sensorsWritePeriod = False, case["time"][1]
    own = settings.timeIntegration
    own.endTime, own.numberOfSteps, own.verboseMode = case["time"][-1], steps * (len(case["time"]) - 1), 0
    own.generalizedAlpha.spectralRadius, own.newton.useModifiedNewton = 0.95, True

    def job(keep_alive: object = container) -> np.ndarray:
        system.SolveDynamic(settings)
        return system.GetSensorStoredData(sensor)[:, 3]

    return job


def _error(name: str, angles: np.ndarray) -> float:
    """In radians, or at the end of the double four-bar's crank in metres."""
    if "turn" in CASES[name]:
        return float(np.abs(angles - CASES[name]["turn"]).max())
    return float(np.abs(np.column_stack([-np.sin(angles), np.cos(angles), 0 * angles]) - CASES[name]["position"]).max())


def _refined(name: str, make: Callable[[Any], Job], settings: Iterable[Any]) -> tuple[float, Any, Job]:
    tried = []
    for setting in settings:
        job, start = make(setting), time.perf_counter()
        tried.append((np.nan_to_num(_error(name, job()), nan=np.inf), setting, job))
        if tried[-1][0] <= 1e-6 or time.perf_counter() - start > 2:
            break
    return min(tried, key=lambda own: own[0])


def main() -> None:
    for name, first_steps in (("andrews", 50), ("double_four_bar", 2000)):
        model, case, steps = mbkin.example(name), CASES[name], [round(first_steps * 1.4**k) for k in range(30)]
        tolerances = 10 ** -np.arange(4, 12, 0.5)
        found = {
            own: _refined(name, partial(with_mbkin, model, case, own), tolerances) for own in ("auto", *FORMULATIONS)
        }
        for integrator in ("RK4", "implicitfast"):
            found[f"MuJoCo, {integrator}"] = _refined(name, partial(with_mujoco, model, case, integrator), steps)
        if not model.forces:
            found["Exudyn"] = _refined(name, partial(with_exudyn, model, case), steps)
        times = best_times([job for *_, job in found.values()], 1.0)
        rows = [
            (own, f"{setting:.3g}", error, 1e3 * t, t / times[0])
            for (own, (error, setting, _)), t in zip(found.items(), times, strict=True)
        ]
        show(name, ["solver", "tolerance, or steps between outputs", "error", "ms", "times auto's"], rows)


if __name__ == "__main__":
    main()
