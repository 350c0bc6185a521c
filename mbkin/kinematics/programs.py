"""All the code that mbkin compiles."""

from mbkin.formulations.registry import BUILT_IN
from mbkin.linearization.linearization import LINEARIZATION
from mbkin.solver.jit.program import Program, program_of
from mbkin.solver.solver import SOLVER


def every_program() -> list[Program]:
    return [SOLVER, LINEARIZATION, *(program_of(formulation.tables_class) for formulation in BUILT_IN.values())]
