"""The command line: thin commands over the library, which they import only when they run."""

import os
import shlex
import subprocess
import sys
import warnings
from collections.abc import Callable
from itertools import chain
from typing import Any

import typer
from typer.core import TyperGroup

from mbkin._version import __version__
from mbkin.cli import (
    cams,
    car,
    compile,
    design,
    dynamics,
    edit,
    kinematics,
    loads,
    models,
    report,
    rigs,
    study,
    suspension,
)
from mbkin.cli.display import say
from mbkin.cli.options import expand_groups
from mbkin.errors import MbkinError

_COMMANDS: dict[str, dict[Any, str]] = {
    "Suspensions, from a file of hardpoints": {
        suspension.layouts: "List the suspension layouts; write a sample or starter.",
        suspension.hardpoints: "Show how a hardpoint file is read; convert it.",
        suspension.suspension: "Camber, toe, roll centre and the rest, from hardpoints.",
        edit.edit: "Drag points in the browser, and watch the curves.",
        car.suspension_targets: "Move hardpoints until targets are met.",
        car.packaging: "Joint angles, damper strokes and clearances.",
        car.setup: "A car's set-up sheet; choose its springs and bars.",
        loads.suspension_loads: "A suspension's link loads, wheel rate and ride height.",
        rigs.kc: "The kinematics and compliance of a bushed suspension.",
        rigs.shaker: "Body bounce, wheel hop and the loads over a kerb.",
    },
    "Models of any mechanism": {
        models.example: "Write out a bundled model.",
        models.check: "A model's bodies, loops, cut joints and freedoms.",
        report.show: "A model in 3D, as it is drawn.",
        models.schema: "Print the model format's JSON Schema.",
    },
    "Kinematics": {
        kinematics.solve: "Positions, velocities and accelerations along a motion.",
        kinematics.compare: "The same motion in every formulation.",
        kinematics.travel: "How far each driver can go.",
        kinematics.trace: "A one-freedom mechanism's whole circuit.",
        kinematics.assemblies: "The ways in which a mechanism can be assembled.",
        kinematics.branches: "The ways out of a singular drawing.",
        cams.cam: "A cam's pressure angle, contact force and profile.",
    },
    "Loads and dynamics": {
        loads.loads: "What each rod, joint and driver carries.",
        loads.equilibrium: "Where springs and loads bring a mechanism to rest.",
        dynamics.simulate: "The motion in time under gravity, springs and loads.",
        dynamics.modes: "Natural frequencies and mode shapes.",
    },
    "Design": {
        report.overlay: "Several designs, laid over each other.",
        design.propagate: "Change a dimension, and close the loops again.",
        design.sensitivity: "Exact derivatives by the design's parameters.",
        design.tolerance: "How far outputs stray within tolerances.",
        design.optimize: "Move parameters so that outputs follow targets.",
        study.study: "Sweep many designs into Parquet files.",
    },
    "Installation": {compile.compile_kernels: "Compile the kernels ahead of their first use."},
}


def _name(command: Callable[..., None]) -> str:
    return command.__name__.removesuffix("_kernels").replace("_", "-")


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for title, commands in _COMMANDS.items():
            with formatter.section(title):
                formatter.write_dl([(_name(command).ljust(width), summary) for command, summary in commands.items()])


app = typer.Typer(
    cls=_Grouped,
    help="Kinematics, loads and dynamics of suspensions and other mechanisms. Start with 'layouts' or 'example'.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in chain(*_COMMANDS.values()):
    app.command(_name(command))(expand_groups(command))


def _version(asked: bool) -> None:
    if asked:
        say(f"mbkin {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_version, is_eager=True, help="Show the version."),
) -> None:
    pass


def _next_command(error: MbkinError) -> str:
    """The same command with the options that would get past an error, quoted for this system's shell."""
    if not error.options:
        return ""
    from mbkin.suspension.diagnosis import flags_for

    words = ["mbkin", *sys.argv[1:], *flags_for(error.options)]
    return f"\n\n  {subprocess.list2cmdline(words) if os.name == 'nt' else shlex.join(words)}"


def main() -> None:
    """Run a command. A user's mistake ends it with one message and exit status 1."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name in any script must not break a narrow console
    warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", error=True)
    try:
        app(prog_name="mbkin")
    except MbkinError as error:
        say(f"Error: {error}{_next_command(error)}", error=True)
        sys.exit(1)
    except MemoryError:
        say("Error: there is not enough memory for this job. Take fewer rows, samples or outputs.", error=True)
        sys.exit(1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
