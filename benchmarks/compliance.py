"""A bushed five-link's sweep against Exudyn's static solver, and a whole K&C rig: python -m benchmarks.compliance

The corner has five links with a bushing at each end, and goes from 0 to 80 mm of bump in 161 poses. Exudyn uses its own
bushing law, which needs no call to Python, so the two agree only as far as the laws do.
"""

from collections.abc import Callable

import numpy as np

import mbkin
from benchmarks.common import FORMULATIONS, best_times, show
from benchmarks.peers import static_job
from mbkin import suspension
from mbkin.linkage.force_elements import place_bushing
from mbkin.linkage.linkage import linkage_of

BUMP = np.linspace(0, 80, 161)
LINKS = ("link1", "link2", "link3", "link4", "tierod")
BUSH = suspension.Bush(stiffness=(9000, 9000, 800), rotational_stiffness=(5000, 5000, 1500))
COMPLIANCE = suspension.Compliance(bushings={f"{link}_{end}": BUSH for link in LINKS for end in ("inner", "outer")})


def with_exudyn(model: mbkin.Mechanism, is_sparse: bool) -> Callable[[], np.ndarray]:
    """The rack is held, so it is part of the ground here."""
    import exudyn as exu
    from exudyn import itemInterface as item
    from exudyn.advancedUtilities import CreateSymbolicUserFunction

    container = exu.SystemContainer()
    system, origins = container.AddSystem(), {"upright": np.array(model.points["wheel_center"])}
    origins |= {link: np.array(model.points[f"{link}_inner"]) for link in LINKS}
    nodes = {
        name: system.AddNode(item.NodeRigidBodyRxyz(referenceCoordinates=[*at, 0, 0, 0]))
        for name, at in origins.items()
    }
    bodies = {
        n: system.AddObject(item.ObjectRigidBody(nodeNumber=own, physicsMass=1, physicsInertia=[1, 1, 1, 0, 0, 0]))
        for n, own in nodes.items()
    }
    ground = system.AddObject(item.ObjectGround())
    for own in model.forces.values():
        frame = np.array(place_bushing(own, linkage_of(model).drawing).first_frame).T
        places = (
            (bodies.get(name, ground), np.subtract(model.points[own.at], origins.get(name, 0))) for name in own.bodies
        )
        system.AddObject(
            item.ObjectConnectorRigidBodySpringDamper(
                markerNumbers=[
                    system.AddMarker(item.MarkerBodyRigid(bodyNumber=b, localPosition=at)) for b, at in places
                ],
                stiffness=np.diag([*own.stiffness, *np.degrees(own.rotational_stiffness)]),
                rotationMarker0=frame,
                rotationMarker1=frame,
            )
        )

    def height(mbs: object, t: float, itemNumber: int, lOffset: float) -> float:  # Exudyn checks these names
        return 80 * t

    driver = CreateSymbolicUserFunction(system, height, "offsetUserFunction", itemTypeName="ObjectConnectorCoordinate")
    ends = (
        item.MarkerNodeCoordinate(nodeNumber=n, coordinate=2)
        for n in (system.AddNode(item.NodePointGround()), nodes["upright"])
    )
    system.AddObject(
        item.ObjectConnectorCoordinate(markerNumbers=[*map(system.AddMarker, ends)], offsetUserFunction=driver)
    )
    sensor = system.AddSensor(
        item.SensorNode(
            nodeNumber=nodes["upright"],
            storeInternal=True,
            writeToFile=False,
            outputVariableType=exu.OutputVariableType.Position,
        )
    )
    return static_job(system, sensor, len(BUMP) - 1, 1e-3, (container, driver), is_sparse)


def main() -> None:
    model = suspension.corner("five_link", suspension.sample("five_link")).compliant(COMPLIANCE).mechanism

    def with_mbkin(formulation: str) -> Callable[[], np.ndarray]:
        return lambda: mbkin.equilibrium(model, {"bump": BUMP}, release=[], formulation=formulation).result.position(
            "upright.wheel_center"
        )

    jobs = {name: with_mbkin(name) for name in ("auto", *FORMULATIONS)}
    jobs |= {"Exudyn, dense": with_exudyn(model, False), "Exudyn, sparse": with_exudyn(model, True)}
    times, path = best_times([*jobs.values()]), jobs["auto"]()
    rows = [
        (name, 1e3 * t, t / times[0], np.abs(job() - path).max())
        for (name, job), t in zip(jobs.items(), times, strict=True)
    ]
    show("161 poses of a bushed five-link", ["solver", "ms", "times auto's", "from auto's path, mm"], rows)

    axle, springs = (
        suspension.axle("five_link", suspension.sample("five_link")),
        suspension.Springs(rate=50, wheel_load=4000),
    )
    (seconds,) = best_times([lambda: suspension.kc_rig(axle.compliant(COMPLIANCE), springs).tables()])
    show("A whole rig on that axle, from building the model to every table", ["seconds"], [[seconds]])


if __name__ == "__main__":
    main()
