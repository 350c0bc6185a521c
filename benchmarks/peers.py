"""The peers, each set up as well as we know how. Each returns a job that gives the watched point for every bump."""

import math
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import fsolve

from benchmarks.models import Corner

Job = Callable[[], np.ndarray]
TOLERANCE = 1e-9  # mm


def with_fsolve(corner: Corner, bumps: np.ndarray) -> Job:
    """Warm started, on a residual in plain floats, which is quicker than NumPy at this size."""
    evaluate = corner.equations(math.sin, math.cos)

    def job() -> np.ndarray:
        q, points = np.zeros(corner.unknowns), []
        for bump in bumps.tolist():
            q[np.abs(q) < 1e-9] = 0.0  # fsolve stalls on an unknown that is tiny but not zero
            q = fsolve(lambda q, bump=bump: evaluate(q.tolist(), bump)[0], q, xtol=1e-11, full_output=True)[0]
            points.append(evaluate(q.tolist(), bump)[1]())
        return np.add(points, corner.centre)

    return job


def with_casadi(corner: Corner, bumps: np.ndarray) -> Job:
    """`fast_newton` with a secant predictor under `mapaccum`, compiled for this model, called through `buffer()`."""
    import casadi as ca

    evaluate, count = corner.equations(ca.sin, ca.cos), corner.unknowns
    q, bump = ca.SX.sym("q", count), ca.SX.sym("bump")
    residual, point = evaluate(ca.vertsplit(q), bump)
    system = ca.Function("system", [q, bump], [ca.vertcat(*residual)], {"cse": True})
    watched = ca.Function("watched", [q, bump], [ca.vertcat(*point()) + np.array(corner.centre, dtype=float)])
    newton = ca.rootfinder("newton", "fast_newton", system, {"abstol": TOLERANCE, "abstolStep": 0.0})

    # The state is the last pose and its slope by the bump, so the predictor also holds where the sweep turns round.
    state, target = ca.MX.sym("state", 2 * count + 1), ca.MX.sym("target")
    last, slope, move = state[:count], state[count:-1], target - state[-1]
    pose = newton(last + slope * move, target)
    after = ca.vertcat(pose, (pose - last) / (move + 1e-300), target)
    sweep = ca.Function("step", [state, target], [after, watched(pose, target)]).mapaccum("sweep", len(bumps))

    folder = Path(tempfile.mkdtemp())
    generator = ca.CodeGenerator("sweep.c")
    generator.add(sweep)
    generator.generate(f"{folder}/")
    subprocess.run(
        ["gcc", "-O3", "-march=native", "-fPIC", "-shared", "sweep.c", "-o", "sweep.so", "-lm"], cwd=folder, check=True
    )
    compiled = ca.external(sweep.name(), str(folder / "sweep.so"))
    buffer, run = compiled.buffer()
    arrays = (
        np.zeros(2 * count + 1),
        np.array(bumps, dtype=float),
        np.zeros((len(bumps), 2 * count + 1)),
        np.zeros((len(bumps), 3)),
    )
    for index in range(2):
        buffer.set_arg(index, memoryview(arrays[index]))
        buffer.set_res(index, memoryview(arrays[2 + index]))

    def job(keep_alive: object = (compiled, buffer)) -> np.ndarray:
        run()
        return arrays[3]

    return job


def with_exudyn(corner: Corner, bumps: np.ndarray) -> Job:
    """Static steps of a rigid body on distance constraints, with a symbolic driver, so that no step calls Python."""
    import exudyn as exu
    from exudyn import itemInterface as item

    container = exu.SystemContainer()
    system, centre = container.AddSystem(), np.array(corner.centre, dtype=float)
    ground = system.AddObject(item.ObjectGround())

    def body(origin: np.ndarray) -> tuple[object, object]:
        node = system.AddNode(item.NodeRigidBodyRxyz(referenceCoordinates=[*origin, 0, 0, 0]))
        return node, system.AddObject(
            item.ObjectRigidBody(nodeNumber=node, physicsMass=1, physicsInertia=[1, 1, 1, 0, 0, 0])
        )

    def mark(owner: object, point: np.ndarray, kind: type = item.MarkerBodyPosition) -> object:
        return system.AddMarker(kind(bodyNumber=owner, localPosition=list(point)))

    def rod(base: object, end: np.ndarray, length: float) -> None:
        system.AddObject(
            item.ObjectConnectorDistance(markerNumbers=[base, mark(carrier, end - centre)], distance=length)
        )

    node, carrier = body(centre)
    for base, end in corner.rods:
        rod(mark(ground, np.array(base, dtype=float)), np.array(end), math.dist(base, end))
    if corner.strut:
        top = np.array(corner.strut[0], dtype=float)
        frame = np.linalg.svd((top - corner.strut[1])[None])[2].T
        frame[:, 2] = np.cross(frame[:, 0], frame[:, 1])
        ends = [mark(carrier, top - centre, item.MarkerBodyRigid), mark(ground, top, item.MarkerBodyRigid)]
        system.AddObject(
            item.ObjectJointGeneric(
                markerNumbers=ends, constrainedAxes=[0, 1, 1, 0, 0, 0], rotationMarker0=frame, rotationMarker1=frame
            )
        )
    if corner.rocker:
        pivot = np.array(corner.rocker.pivot, dtype=float)
        rocker = body(pivot)[1]
        ends = [mark(ground, pivot, item.MarkerBodyRigid), mark(rocker, np.zeros(3), item.MarkerBodyRigid)]
        system.AddObject(item.ObjectJointGeneric(markerNumbers=ends, constrainedAxes=[1, 1, 1, 0, 1, 1]))
        rod(
            mark(rocker, corner.rocker.tip - pivot),
            np.array(corner.rocker.foot),
            math.dist(corner.rocker.tip, corner.rocker.foot),
        )

    steps, stroke = len(bumps) - 1, corner.stroke

    def height(mbs: object, t: float, itemNumber: int, lOffset: float) -> float:  # Exudyn checks these names
        return exu.symbolic.abs(exu.symbolic.mod(t * steps + 3 * stroke, 4 * stroke) - 2 * stroke) - stroke

    from exudyn.advancedUtilities import CreateSymbolicUserFunction

    driver = CreateSymbolicUserFunction(system, height, "offsetUserFunction", itemTypeName="ObjectConnectorCoordinate")
    ends = [
        system.AddMarker(item.MarkerNodeCoordinate(nodeNumber=n, coordinate=2))
        for n in (system.AddNode(item.NodePointGround()), node)
    ]
    system.AddObject(item.ObjectConnectorCoordinate(markerNumbers=ends, offsetUserFunction=driver))
    sensor = system.AddSensor(
        item.SensorBody(
            bodyNumber=carrier,
            localPosition=list(corner.point - centre),
            storeInternal=True,
            writeToFile=False,
            outputVariableType=exu.OutputVariableType.Position,
        )
    )
    return static_job(system, sensor, steps, TOLERANCE, (container, driver))


def static_job(system: Any, sensor: int, steps: int, tolerance: float, owners: object, is_sparse: bool = False) -> Job:
    """Exudyn's static solver in equal steps. The job holds on to `owners`, since the system does not."""
    import exudyn as exu

    system.Assemble()
    settings = exu.SimulationSettings()
    settings.solutionSettings.writeSolutionToFile, settings.solutionSettings.sensorsWritePeriod = False, 0.0
    static = settings.staticSolver
    static.numberOfLoadSteps, static.adaptiveStep, static.verboseMode = steps, False, 0
    static.newton.absoluteTolerance, static.newton.relativeTolerance = tolerance, 0.0
    if is_sparse:
        settings.linearSolverType = exu.LinearSolverType.EigenSparse

    def job(keep_alive: object = owners) -> np.ndarray:
        system.SolveStatic(settings)
        return system.GetSensorStoredData(sensor)[:, 1:]

    return job
