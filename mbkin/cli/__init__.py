"""The command line: thin commands over the library, which they import only when they run."""

import os
import sys
import warnings
from importlib import import_module
from importlib.util import find_spec

import typer

from mbkin import __version__
from mbkin.cli import design, inspect, run
from mbkin.cli.display import say
from mbkin.errors import MbkinError

app = typer.Typer(
    help="Kinematics of spatial mechanisms with closed loops. Start with: mbkin example axle_5ss",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    run.solve,
    run.compare,
    inspect.check,
    run.travel,
    run.trace,
    run.assemblies,
    design.propagate,
    design.sensitivity,
    design.tolerance,
    design.optimize,
    inspect.example,
    inspect.schema,
):
    app.command()(command)


for module in filter(find_spec, ("mbkin.cli.suspension", "mbkin.cli.loads", "mbkin.cli.study", "mbkin.cli.report")):
    for command in import_module(module).COMMANDS:
        app.command()(command)


def _version(asked: bool) -> None:
    if asked:
        say(f"mbkin {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_version, is_eager=True, help="Show the version."),
) -> None:
    pass


def main() -> None:
    """Run a command. A user's mistake ends it with one message and exit status 1."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name in any script must not break a narrow console
    warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", error=True)
    try:
        app(prog_name="mbkin")
    except MbkinError as error:
        say(f"Error: {error}", error=True)
        sys.exit(1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
