"""Model format 1: the keys of a mechanism, and the checks that need no geometry."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from mbkin.errors import listing, unknown_name
from mbkin.joints import AnyJoint
from mbkin.model.bushings import Bushing
from mbkin.model.forces import Axial, BumpStop, Damper, ElasticRod, ReboundStop, Spring, TorsionSpring, Tyre, Weight
from mbkin.model.measures import AnyMeasure
from mbkin.model.motions import Motion
from mbkin.model.parts import Body, Coupling, Units
from mbkin.model.planar import expanded
from mbkin.model.wheels import Vehicle, Wheel
from mbkin.schema import Frozen, FrozenDict, Name, Named, Number, Vector, fault

FORMAT = 1
AnyForce = Annotated[
    Spring | BumpStop | ReboundStop | TorsionSpring | Weight | Bushing | ElasticRod | Tyre | Damper,
    Field(discriminator="type"),
]


def _not_negative(precision: float) -> float:
    if precision < 0:
        raise ValueError(f"it is a length, and cannot be {precision:g}. Give 0 for the numbers exactly as typed.")
    return precision


class Description(Frozen):
    """The data of a `Mechanism`. The layers that turn it into numbers know only this part."""

    format: Literal[1] = 1
    name: str = ""
    units: Units = Units()
    precision: Annotated[Number, AfterValidator(_not_negative)] | None = None
    gravity: Vector = (0.0, 0.0, 0.0)
    ground: Name = "ground"
    points: Named[Vector] = Field(default_factory=FrozenDict)
    bodies: Named[Body]
    joints: Named[AnyJoint] = Field(default_factory=FrozenDict)
    couplings: Named[Coupling] = Field(default_factory=FrozenDict)
    forces: Named[AnyForce] = Field(default_factory=FrozenDict)
    measures: Named[AnyMeasure] = Field(default_factory=FrozenDict)
    drivers: tuple[Name, ...] = ()
    motions: Named[Motion] = Field(default_factory=FrozenDict)
    wheels: Named[Wheel] = Field(default_factory=FrozenDict)
    vehicle: Vehicle = Vehicle()

    @model_validator(mode="before")
    @classmethod
    def _planar(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        if (planar := str(data.get("planar") or False).lower()) in ("true", "yes"):
            return expanded(data, cls.model_fields)
        if planar not in ("false", "no"):
            raise fault(("planar",), f"expected true or false, but got {data['planar']!r}")
        if data.keys() & {"lengths", "sliders"} or (data.get("bodies") and "joints" not in data and "driver" in data):
            raise fault((), "this looks like the planar shorthand, which needs the key 'planar: true'")
        return {key: value for key, value in data.items() if key != "planar"}

    @model_validator(mode="before")
    @classmethod
    def _known_format(cls, data: Any) -> Any:
        # First of all, because a later format's new keys would otherwise be reported as misspellings.
        if not isinstance(data, Mapping) or "format" not in data:
            return data
        if str(data["format"]) not in (str(FORMAT), f"{FORMAT}.0"):
            later = str(data["format"]).isdecimal() and str(data["format"]) != "0"
            advice = "Upgrade mbkin to open it." if later else "That is not a format number."
            raise fault(("format",), f"the model has format {data['format']}, but this mbkin reads format 1. {advice}")
        return {**data, "format": FORMAT}

    @model_validator(mode="before")
    @classmethod
    def _empty_sections(cls, data: Any) -> Any:
        """A key with nothing after it is as good as absent, and one driver needs no list."""
        if not isinstance(data, Mapping):
            return data
        data = {key: value for key, value in data.items() if value is not None or key not in cls.model_fields}
        return data | {"drivers": [data["drivers"]]} if isinstance(data.get("drivers"), str) else data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_bodies()
        self._check_drivers()
        self._valid_geometry()
        self._check_held()  # last, since a misspelt name would also leave its body loose
        return self

    @property
    def is_compliant(self) -> bool:
        """Whether it has a bushing or an elastic rod, so that its poses depend on its loads."""
        return any(isinstance(element, Bushing | ElasticRod) for element in self.forces.values())

    def _valid_geometry(self) -> Self:
        """`Mechanism` checks here what needs the model's numbers."""
        return self

    def _check_bodies(self) -> None:
        if self.ground not in self.bodies:
            raise fault(("ground",), f"'ground' names the fixed body: {unknown_name('body', self.ground, self.bodies)}")
        for name, joint in self.joints.items():
            for side, body in enumerate(joint.bodies):
                if body not in self.bodies:
                    raise fault(("joints", name, "bodies", side), unknown_name("body", body, self.bodies))
            if joint.bodies[0] == joint.bodies[1]:
                raise fault(("joints", name, "bodies"), f"it joins {joint.bodies[0]!r} to itself")

    def _check_held(self) -> None:
        """A body that nothing could hold is surely a slip. Whether the drivers hold the others shows in a solve."""
        import networkx as nx

        graph = nx.Graph([joint.bodies for joint in self.joints.values()])
        named = [body for measure in self.measures.values() for body in measure.named_bodies()]
        for element in self.forces.values():
            named += [end.partition(".")[0] for end in element.points] if isinstance(element, Axial) else []
            graph.add_edges_from([element.bodies] if isinstance(element, Bushing) else [])
        graph.add_edges_from((self.ground, body) for body in (self.ground, *named))
        held = nx.node_connected_component(graph, self.ground)
        if loose := [name for name in self.bodies if name not in held]:
            problem = f"{listing(loose)} not connected to the ground {self.ground!r} by any chain of joints"
            raise fault(("bodies", loose[0]), f"{problem}, nor held by a measure or a force element")

    def _check_drivers(self) -> None:
        for index, name in enumerate(self.drivers):
            if name not in self.measures:
                raise fault(("drivers", index), unknown_name("measure", name, self.measures))
            if name in self.drivers[:index]:
                raise fault(("drivers", index), f"{name!r} is listed twice")
        for name, motion in self.motions.items():
            for driver in motion.drive:
                if driver not in self.measures:
                    raise fault(("motions", name, "drive", driver), unknown_name("measure", driver, self.measures))


Described = TypeVar("Described", bound=Description)
