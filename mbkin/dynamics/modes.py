"""Small vibrations about an equilibrium: natural frequencies, damping, mode shapes and state-space matrices."""

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from mbkin.assembly.prepared_problem import Cut
from mbkin.design import output_selection as out
from mbkin.dynamics.system import MASSLESS, damping_rates
from mbkin.errors import EquilibriumError, InputError, LoadWarning, UnderdrivenError, listing, names_of, whole_number
from mbkin.forces.loads import write_momentum
from mbkin.geometry.frames import POSE_SLOTS, frames_with_twists
from mbkin.geometry.vectors import Array
from mbkin.io.tables import DataFrame, dataframe
from mbkin.kinematics.inputs import Inputs, drive_at, one_number
from mbkin.kinematics.readout import Readout
from mbkin.kinematics.result import Result
from mbkin.kinematics.settled import settled
from mbkin.linkage.masses import all_weights
from mbkin.linkage.pose import Pose
from mbkin.mechanism import Mechanism
from mbkin.notebook import Shown
from mbkin.solver.continuation.record import REGULAR
from mbkin.solver.solver import NO_SWEEP
from mbkin.state_space.free_problem import FreeProblem
from mbkin.statics.compliance import equilibria_of
from mbkin.statics.equilibrium import Equilibrium, equilibrium, released_drivers
from mbkin.statics.loading import Vectors, loading_of

_PHASES = np.linspace(0, 1, 25)


class StateSpace(NamedTuple):
    """ẋ = A x + B u and y = C x + D u. x has each mode's amplitude, and then the rates of those."""

    A: Array
    B: Array
    C: Array
    D: Array


class Modes(Shown):
    """The undamped natural `frequencies` in Hz, rising, about the equilibrium `rest`. An unstable mode's is negative.

    `damping_ratios` are those of the undamped shapes, and `poles` the exact eigenvalues in 1/s.
    """

    def __init__(self, rest: Equilibrium) -> None:
        self.rest, self.mechanism, self.notes = rest, rest.mechanism, list[str]()
        self._equilibria = equilibria_of(rest._loading, rest.result)
        self._problem, ((_, at),) = self._equilibria.problem, self._equilibria.linearised()
        free = at.free([rest.mechanism.drivers.index(name) for name in rest.released])
        if not free:
            raise InputError("the drivers hold every freedom, so there is no mode. Release one.")
        self._at, self._twists, stiffness = at, at.twists[free], at.stiffness[np.ix_(free, free)]
        momenta, tables = np.zeros_like(self._twists), self._problem.channels.tables()
        for twist, momentum in zip(self._twists, momenta, strict=True):
            write_momentum(tables, at.frames, twist, momentum)
        basis, self._flexibility = self._condensed(momenta @ self._twists.T, stiffness)
        squares, eigenvectors = np.linalg.eigh(basis.T @ (stiffness + stiffness.T) / 2 @ basis)
        load = np.abs([*at.forces, *at.loads, *(x for *_, force in all_weights(self.mechanism) for x in force)]).max()
        accuracy = 1e-6 if self._problem.linkage.curves else 1e-9  # a cam's curvature is that of a fit
        noise = max(1e-14 * np.abs(squares).max(), accuracy * load * np.square(basis).min(axis=1).max())
        squares, self._shapes = np.where(np.abs(squares) > noise, squares, 0.0), basis @ eigenvectors
        ratios = self._shapes.T @ at.ratios[free]
        self._stiffness = self._shapes.T @ stiffness @ self._shapes
        self._damping = ratios * damping_rates(self._problem) @ ratios.T
        self.frequencies: Array = np.sign(squares) * np.sqrt(np.abs(squares)) / (2 * np.pi)
        self.damping_ratios: Array = np.diag(self._damping) / (2 * np.sqrt(np.where(squares > 0, squares, np.nan)))
        poles = np.linalg.eigvals(self._system_matrix())
        self.poles: Array = poles[np.argsort(np.abs(poles), kind="stable")]
        if (squares < 0).any():
            self.notes.append("The equilibrium is unstable. A negative frequency is a rate of growth, divided by 2π.")
        elif (poles.real > 1e-6 * np.abs(poles).max()).any():
            self.notes.append("A moment that is fixed in the world makes a mode grow: see the poles.")
        if (
            len(squares) < len(free)
            and np.abs(self._flexibility @ at.ratios[free] * damping_rates(self._problem)).max(initial=0.0) > 1e-14
        ):
            self.notes.append("Parts with no mass are taken to follow their springs at once, whatever their damping.")

    def _condensed(self, mass: Array, stiffness: Array) -> tuple[Array, Array]:
        """Static condensation: a mass-normalised basis, and the flexibility matrix of the massless freedoms."""
        masses, motions = np.linalg.eigh(mass)
        is_light = masses <= MASSLESS * masses.max()
        light, heavy = motions[:, is_light], motions[:, ~is_light] / np.sqrt(masses[~is_light])
        if is_light.all():
            raise InputError("nothing that can move has a mass, so there is no mode. Give the bodies their masses.")
        rates, eigenvectors = np.linalg.eigh((own := light.T @ stiffness @ light) + own.T)
        if len(rates) and rates[0] <= 1e-14 * np.abs(stiffness).max():
            bodies = self._problem.bodies_in(light @ eigenvectors[:, 0] @ self._twists)
            raise UnderdrivenError(
                f"{listing(bodies)} can move with neither mass nor stiffness. Give it one.", bodies=bodies
            )
        flexibility = light @ np.linalg.solve(own, light.T)
        return heavy - flexibility @ stiffness @ heavy, flexibility

    def _system_matrix(self) -> Array:
        unit = np.eye(len(self._stiffness))
        return np.block([[0.0 * unit, unit], [-self._stiffness, -self._damping]])

    def __len__(self) -> int:
        return len(self.frequencies)

    def __repr__(self) -> str:
        return "\n".join([self.to_dataframe().to_string(index=False, float_format="{:.5g}".format), *self.notes])

    def to_dataframe(self) -> DataFrame:
        """A row for each mode, with the body that has most of its kinetic energy, and how that moves."""
        rows, tables, bodies = [], self._problem.channels.tables(), self._problem.linkage.bodies
        for index, twist in enumerate(self._shapes.T @ self._twists):
            write_momentum(tables, self._at.frames, twist, momentum := 0.0 * twist)
            shares = (twist * momentum)[: 6 * len(bodies)].reshape(-1, 6)
            body = int(shares.sum(axis=1).argmax())
            way = f"{('along', 'about')[shares[body].argmax() // 3]} {'xyz'[shares[body].argmax() % 3]}"
            rows.append((index, self.frequencies[index], self.damping_ratios[index], f"{bodies[body]} {way}"))
        return dataframe(rows, columns=["mode", "frequency [Hz]", "damping ratio", "mostly"])

    def _cycle(self, mode: int, amplitude: float) -> list[Pose]:
        if whole_number("mode", mode, 0) >= len(self):
            raise InputError(f"there are {len(self)} modes, counted from 0, so there is no mode {mode}")
        twist, rest = (self._shapes[:, mode] @ self._twists)[6:], Pose(self._at.frames, self._equilibria.scalars[0])
        twist *= amplitude / twist[np.abs(twist[: 6 * len(rest.frames) - 6]).argmax()]
        return [self._problem.jacobian.closed(rest.moved(share * twist))[0] for share in np.sin(2 * np.pi * _PHASES)]

    def shapes(self, modes: Iterable[int] | int, amplitude: float = 0.1) -> Result:
        """A cycle of each of those modes, counted from 0, as a Result. The amplitude is in radians or link lengths."""
        poses = [
            pose for mode in names_of("modes", modes) for pose in self._cycle(mode, one_number("amplitude", amplitude))
        ]
        problem, scalars = self._problem, np.array([pose.scalars for pose in poses])
        record = problem.blank_record(targets := scalars[:, problem.linkage.free_scalars :], False)
        record.status[:], record.angles[:], record.scalars[..., 0] = REGULAR, self._equilibria.rows.angles[1], scalars
        record.frames[:] = [pose.frames[:, :POSE_SLOTS] for pose in poses]
        return Result(self.mechanism, problem, drive_at(problem.linkage, targets), record, NO_SWEEP)

    def _rates(self, names: Any, what: str) -> tuple[Array, Array]:
        """Each output's rate by each free coordinate, and whether it is an angle."""
        linkage, bodies, rows, is_angle = self._problem.linkage, len(self._at.frames), [], []
        frames = frames_with_twists(self._at.frames, self._twists)
        moving = Readout(linkage, frames, {}, np.array([self._twists[:, 6 * bodies :].T] * 3))
        for own in out.wanted(self.mechanism, names, what):
            if own.kind == out.DERIVED:
                raise InputError(f"{what} must be measures, points or bodies, but {own.name!r} is a metric")
            if own.kind == out.MEASURE:
                rows.append(moving.measure(own.name, 1))
            else:
                vectors = moving.velocity(own.name) if own.kind == out.POINT else moving.angular_velocity(own.name)
                rows += [*vectors.T[[*own.axes]] * (linkage.drawing.scale.angle if own.kind == out.BODY else 1.0)]
            is_angle += [own.unit == self.mechanism.units.angle] * len(own.labels)
        return np.array(rows), np.array(is_angle)

    def state_space(self, inputs: Any, outputs: Any) -> StateSpace:
        """Both name measures, points (`arm.P.z`) or bodies' turns (`arm.rz`). An input is the load on that."""
        (pushed, is_angle), (seen, _) = self._rates(inputs, "inputs"), self._rates(outputs, "outputs")
        _, length, radian = self._problem.linkage.drawing.scale
        forces = pushed.T / (length * np.where(is_angle, radian, 1.0))
        b, c = self._shapes.T @ forces, seen @ self._shapes
        return StateSpace(
            self._system_matrix(), np.vstack([0.0 * b, b]), np.hstack([c, 0.0 * c]), seen @ self._flexibility @ forces
        )


def modes(
    mechanism: Mechanism,
    inputs: Inputs = None,
    *,
    release: Iterable[str] | str | None = None,
    forces: Vectors = None,
    moments: Vectors = None,
    formulation: str = "auto",
    cut: Cut = None,
) -> Modes:
    """The vibrations about the pose that `equilibrium` finds with these arguments, with the stiffness of its preloads.

    If it starts at an equilibrium that is unstable or neutral, they are those about that.
    """
    loading = loading_of(mechanism, inputs, forces, moments, formulation, cut)
    if len(loading.drive.targets) != 1:
        raise InputError(
            f"modes are those of one pose, but the inputs and loads have {len(loading.drive.targets)} rows"
        )
    released = released_drivers(loading, release)
    if isinstance(loading.problem, FreeProblem):
        columns = [mechanism.drivers.index(name) for name in released]
        result = settled(loading.mechanism, loading.problem, loading.drive, False, loading.applied(), columns, True)
        rest = Equilibrium(loading, result, released, {})
    else:
        given: dict[str, Any] = {"forces": forces, "moments": moments, "formulation": formulation, "cut": cut}
        try:
            rest = equilibrium(mechanism, inputs, release=released, **given)
        except EquilibriumError as error:
            if error.reason not in ("unstable", "neutral"):
                raise
            rest = equilibrium(mechanism, error.drivers, release=[], **given)
            rest.released = released
    found = Modes(rest)
    for note in found.notes:
        warnings.warn(note, LoadWarning, stacklevel=2)
    return found
