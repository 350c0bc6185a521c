"""The command for a cam's figures and profile."""

from pathlib import Path
from typing import Annotated

import mbkin
from mbkin.cli import options as o
from mbkin.cli.display import say
from mbkin.cli.loads import Forces, Moments, load_analysis, vectors_of
from mbkin.cli.options import Text, option
from mbkin.cli.output import write_out
from mbkin.io.tables import labelled
from mbkin.io.workbooks import write_tables


def cam(
    model: o.ModelFile,
    motion: o.MotionOptions,
    joint: Annotated[Text, option("NAME", "Which cam, if the model has several.")] = None,
    rate: o.Rates = None,
    force: Forces = None,
    moment: Moments = None,
    profile: Annotated[Path | None, option("FILE", "Write 720 points of the profile to .csv or .xlsx.")] = None,
    out: Annotated[Path | None, option("FILE", "Write each row's figures to .csv or .xlsx.")] = None,
    *,
    solver: o.SolverOptions,
) -> None:
    """Find a cam's pressure angle, curvature and contact force, and where it undercuts or its follower lifts.

    For example: mbkin cam valve_cam.yaml --drive camshaft=0:360:361 --rate camshaft=18000 --profile lobe.csv
    """
    o.check_out(out, ".csv", ".xlsx")
    o.check_out(profile, ".csv", ".xlsx", flag="--profile")
    mechanism = model.load()
    points = mbkin.cam_profile(mechanism, joint)
    with load_analysis():
        loads = mbkin.reactions(
            mechanism,
            motion.inputs(mechanism, required=profile is None),
            rates=o.named_values("--rate", rate),
            forces=vectors_of("--force", force),
            moments=vectors_of("--moment", moment),
            **vars(solver),
        )
    say(str(contact := mbkin.cam_contact(loads, joint)))
    write_out(contact, out)
    if profile:
        table = labelled([(axis, mechanism.units.length, own) for axis, own in zip("xy", points.T, strict=True)])
        write_tables({"profile": table}, profile)
        say(f"Wrote {profile}.")
