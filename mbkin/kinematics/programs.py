"""All the code that mbkin compiles."""

from mbkin.formulations.registry import BUILT_IN
from mbkin.linearization.linearization import LINEARIZATION
from mbkin.solver.jit.program import Program, program_of
from mbkin.solver.solver import SOLVER
from mbkin.state_space.equations_of_motion import DYNAMICS
from mbkin.state_space.equilibria import STATICS


def every_program() -> list[Program]:
    formulations = (program_of(formulation.tables_class) for formulation in BUILT_IN.values())
    return [SOLVER, LINEARIZATION, STATICS, DYNAMICS, *formulations]
