"""Commands that check a model, and write example models and the schema."""

import json
from pathlib import Path
from typing import Annotated

import typer

import mbkin
from mbkin.cli import options as o
from mbkin.cli.display import say, show_table
from mbkin.cli.options import Text, option
from mbkin.errors import InputError, UnderdrivenError
from mbkin.io.text import MODEL_SUFFIXES, write_text


def check(
    model: o.ModelFile,
    cut: o.Cut = None,
    save: Annotated[Path | None, option("FILE", "Write the model that is solved, with its dimensions fitted.")] = None,
) -> None:
    """Validate a model, and show its bodies, loops, cut joints and freedoms."""
    from mbkin.assembly.fitting.fit import fit_notes
    from mbkin.assembly.prepared_problem import prepare

    o.check_out(save, *MODEL_SUFFIXES, flag="--save")
    mechanism = mbkin.fitted(model.load())
    tree = mbkin.spanning_tree(mechanism, cut)
    say(f"{mechanism.name or model.model}: lengths in {mechanism.units.length}, angles in {mechanism.units.angle}")
    say(f"Bodies: {len(mechanism.bodies)}, with the ground {mechanism.ground!r}. Joints: {len(mechanism.joints)}.")
    branches = [
        (b.child, b.parent, b.joint or "(floating)", mechanism.joints[b.joint].type if b.joint else "")
        for b in tree.tree
    ]
    show_table(("body", "hangs from", "by joint", "type"), branches, "Spanning tree")
    say(f"\nCut joints: {', '.join(tree.cut) or 'none'}\nLoops: {len(tree.loops)}")
    for loop in tree.loops:
        say(f"  {' - '.join(loop)}")

    freedoms = mbkin.mobility(mechanism)
    needed = freedoms.dof - freedoms.idle
    say(f"\nFreedoms: {freedoms.dof}, of which {freedoms.idle} idle. Redundant equations: {freedoms.redundant}.")
    say(f"Drivers: {', '.join(mechanism.drivers) or 'none'} ({len(mechanism.drivers)} given, {needed} needed).")
    if len(mechanism.drivers) > needed:
        say("There are more drivers than freedoms, so their values must agree with each other.")
    for note in fit_notes(mechanism):
        say(note)
    if save:
        mechanism.save(save)
        say(f"Wrote {save}.")
    if mechanism.is_compliant:
        say("Its bushings and elastic rods are to hold the freedoms that its drivers leave.")
        return
    try:
        problem = prepare(mechanism, cut=cut)
    except UnderdrivenError as error:
        say(str(error))
        return
    shift = problem.shift * problem.linkage.drawing.scale.length
    if shift:
        say(f"Assembling moves points by up to {shift:.4g} {mechanism.units.length}.")
    else:
        say("It is assembled as drawn.")
    if problem.singular:
        say("It is drawn at a singular pose. 'mbkin branches' lists the ways out of it.")


def example(
    name: Annotated[Text, typer.Argument(metavar="[NAME]", help="Leave it out for a list.", show_default=False)] = None,
    out: Annotated[Path | None, option("FILE", "Where to write it; NAME.yaml by default, - to print it.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite a file that is already there.")] = False,
) -> None:
    """Write out a bundled model."""
    from mbkin.mechanism import example_file, example_files

    if name is None:
        show_table(("name", "model"), [(key, mbkin.load(path).name) for key, path in example_files().items()])
        return
    source = example_file(name)
    text = source.read_text(encoding="utf-8")
    if str(out) == "-":
        print(text, end="")
        return
    target = Path(source.name) if out is None else out / source.name if out.is_dir() else out
    if target.is_file() and not force and target.read_text(encoding="utf-8", errors="replace") not in ("", text):
        raise InputError(f"{target} is already there. Choose another file with --out, or overwrite it with --force.")
    if target.suffix.lower() == ".json":
        mbkin.load(source).save(target)
    else:
        write_text(target, text)
    say(f"Wrote {target}.")


def schema() -> None:
    """Print the JSON Schema of the model format, for an editor."""
    print(json.dumps(mbkin.json_schema(), indent=2))
