"""Commands for the K&C rig and the shaker."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Any

import mbkin
from mbkin.cli import options as o
from mbkin.cli.car import write_tables_or_report
from mbkin.cli.display import say, show_frame
from mbkin.cli.dynamics import finish_run
from mbkin.cli.loads import BarRate, bar_of, load_analysis, springs_of
from mbkin.cli.options import Float, Text, Texts, option
from mbkin.cli.output import TABLE_SUFFIXES, write_out
from mbkin.cli.suspension import HardpointOptions, check_not_an_input
from mbkin.errors import InputError
from mbkin.io.tables import write_csv


def kc(
    source: HardpointOptions,
    spring_rate: Annotated[Float, option("N/LENGTH", "The spring's own rate.")] = None,
    wheel_load: Annotated[Float, option("NEWTONS", "A tyre's static load, which the springs are set to carry.")] = None,
    arb_rate: BarRate = None,
    heights: Annotated[
        str, option("held|free", "The wheels are held (the default), or free on their springs.")
    ] = "held",
    trail: Annotated[float, option("LENGTH", "How far behind the contact patch the lateral force acts.")] = 0.0,
    travel: Annotated[Float, option("LENGTH", "Each way, in bounce and roll.")] = None,
    rack: Annotated[Float, option("LENGTH", "Each way, in the steer test.")] = None,
    force: Annotated[Float, option("NEWTONS", "Each way, in the load tests; by default 2 kN.")] = None,
    shares: Annotated[Texts, option("GRADIENT", "Show each part's share of this. Repeatable.")] = None,
    formulation: o.FormulationName = "auto",
    out: o.Out = None,
) -> None:
    """Run the tests of a kinematics and compliance rig. A workbook's own Compliance sheet is used by default.

    For example: mbkin kc front.csv --axle --compliance bushings.csv --spring-rate 30 --wheel-load 4000 --out kc.html
    """
    check_not_an_input(out, source, *TABLE_SUFFIXES)
    if wheel_load is not None and spring_rate is None:
        raise InputError("--wheel-load needs --spring-rate")
    if spring_rate is not None and wheel_load is None:
        raise InputError("--spring-rate needs --wheel-load, which sets the springs")
    springs = springs_of(wheel_load, rate=spring_rate, arb_rate=bar_of("--arb-rate", arb_rate))
    if source.compliance is None and source.file.suffix.lower() == ".xlsx":
        source = replace(source, compliance=source.file)
    reach = {"travel": travel, "rack": rack, "force": force}
    with load_analysis():
        rig = mbkin.suspension.kc_rig(
            source.build({}), springs, heights=heights, trail=trail, formulation=formulation, **reach
        )
    show_frame(
        rig.gradients, "Steer and lateral force are positive to the left, and camber with the top outward", ".4g"
    )
    for name in shares or ():
        show_frame(rig.shares(name), style=".4g")
    if is_table := out is not None and out.suffix.lower() == ".csv":
        write_csv(rig.gradients, out)
    write_tables_or_report(rig, None if is_table else out)
    say(f"Wrote {out}." * is_table)


def shaker(
    source: HardpointOptions,
    sprung_mass: Annotated[float, option("MASS", "On one corner, in kg; or in lb, with --force-unit lbf.")],
    unsprung_mass: Annotated[float, option("MASS", "Of one wheel.")],
    spring_rate: Annotated[float, option("N/LENGTH", "The spring's own rate.")],
    tyre_rate: Annotated[float, option("N/LENGTH", "Vertical.")],
    damping: Annotated[Float, option("N S/LENGTH", "The damper's own.")] = None,
    arb_rate: BarRate = None,
    roll_inertia: Annotated[Float, option("MASS LENGTH^2", "Lets an axle's chassis roll too.")] = None,
    kerb: Annotated[Text, option("HEIGHT,SECONDS", "Drive over a kerb, in place of finding the modes.")] = None,
    sine: Annotated[Text, option("AMPLITUDE,HZ", "Or shake the road.")] = None,
    only: Annotated[Text, option("left|right", "Move only the road under that wheel.")] = None,
    time: Annotated[str, option("TIMES", "In seconds; by default 0:1:501.")] = "0:1:501",
    out: o.Out = None,
) -> None:
    """Put a corner or an axle on a shaker: body bounce and wheel hop, or the motion and link loads over a kerb.

    For example: mbkin shaker front.csv --sprung-mass 60 --unsprung-mass 9 --spring-rate 30 --tyre-rate 110 --damping 2
    --kerb 25,0.05 --out kerb.html
    """
    check_not_an_input(out, source, *TABLE_SUFFIXES)
    built: Any = source.build({})
    springs = mbkin.suspension.Springs(rate=spring_rate, arb_rate=bar_of("--arb-rate", arb_rate))
    masses: dict[str, Any] = {"sprung_mass": sprung_mass, "unsprung_mass": unsprung_mass, "roll_inertia": roll_inertia}
    rig = mbkin.suspension.shaker(built, springs, tyre_rate=tyre_rate, damping=damping, **masses)
    if kerb is None and sine is None:
        show_frame((found := rig.modes()).to_dataframe(), style=".4g")
        return write_out(found, out)
    numbers = o.values_of("--kerb" if kerb else "--sine", kerb or sine or "")
    if (kerb and sine) or not isinstance(numbers, list) or len(numbers) != 2:
        raise InputError("give --kerb HEIGHT,SECONDS or --sine AMPLITUDE,HZ, with two numbers")
    road = mbkin.suspension.kerb(*numbers) if kerb else mbkin.Harmonic(amplitude=numbers[0], frequency=numbers[1])
    if only and len(rig.roads) == 1:
        raise InputError("--only needs two wheels: add --axle")
    run = rig.run(o.values_of("--time", time), {only: road} if only else road, on_failure="mask")
    for wheel, travel in rig.travel(run).items():
        least, most = travel[run.solved].min(), travel[run.solved].max()
        say(f"Suspension travel, {wheel}: {least:.4g} to {most:.4g} {rig.mechanism.units.length}.")
    finish_run(run, out)
