"""Seeded properties: a file gives its own curves or is refused, and any bytes give hardpoints or an MbkinError."""

import random
import warnings
from contextlib import suppress

import numpy as np
import pytest

import mbkin
from mbkin import suspension
from mbkin.model.parts import METRES
from mbkin.model.wheels import to_iso
from mbkin.suspension.layouts.catalogue import LAYOUTS
from mbkin.suspension.plausibility import EVERY_AXES
from tests.suspension import files
from tests.suspension.files import DAMPED, FOUR_LINK, PUSHED, csv, renamed, yaml
from tests.suspension.test_reading import LOTUS, read

SYNONYMS = {
    "lca": "LCA,lower wishbone,lower,LWB,lower control arm,bottom a-arm",
    "uca": "UCA,upper wishbone,upper,UWB,upper control arm,top a-arm",
    "front": "front,fore,F,fwd,front pivot,1,",
    "rear": "rear,aft,back,rear pivot,2,",
    "inner": "inner,inboard,I,chassis,IB,a",
    "outer": "outer,outboard,O,upright,OB,b",
    "tierod": "tie rod,track rod,TR,toe link,steering link",
    "damper": "damper,shock,coilover",
    "center": "centre,center,ctr",
    "arb": "ARB,sway bar,anti-roll bar,stabar",
    "rocker": "rocker,bellcrank",
    "pushrod": "push rod,pullrod,PR",
    "chassis": "chassis,frame,body",
    "axle": "axle,housing",
    "panhard": "panhard,track bar",
    "link": "link,arm,rod",
}


def scrambled(points, rng):
    """Other words for each name, a few names that say nothing, and another order."""
    words = {word: rng.choice(choices.split(",")) for word, choices in SYNONYMS.items()}
    gap, case, order = rng.choice("_ -"), rng.choice([str.upper, str.lower, str.title]), rng.choice([1, 1, -1])
    nameless = rng.sample(sorted(points), rng.choice([0, 0, 1, 3]))
    rows = [
        (f"P{i}" if name in nameless else " ".join(words.get(w, w) for w in name.split("_")[::order]), at)
        for i, (name, at) in enumerate(points.items())
    ]
    return {case(gap.join(label.split())): at for label, at in rng.sample(rows, len(rows))}


def wheel_curves(layout, points, **options):
    is_solid = LAYOUTS[layout].is_solid
    built = (suspension.axle if is_solid else suspension.corner)(options.pop("named", None), points, **options)
    mm = 0.001 / METRES[built.design.units]
    table = built.sweep(**{"bump_left" if is_solid else "bump": np.array([-25, 25]) * mm})
    if "(assumed). Output" in built.notes[0]:
        for note in built.notes:
            warnings.warn(note, stacklevel=1)
    table[table.filter(like="arb_ratio").columns] *= mm
    return table.filter(regex="^(camber|toe|caster|kpi|motion_ratio|spring_ratio|arb_ratio)(_left)?$")


def outcome(layout, seed, folder):
    """Whether a scrambled sample is read. It fails if that gives other curves than the sample's."""
    rng, sample = random.Random(f"{layout} {seed}"), suspension.sample(layout)
    units, axes = rng.choice(["mm", "m", "in", "cm"]), rng.choice(EVERY_AXES[: rng.choice([3, 48])])
    points = {name: to_iso(axes).T @ at * 0.001 / METRES[units] for name, at in sample.items()}
    options = {key: value for key, value in sample.settings.items() if key.endswith("_on") or key in ("camber", "toe")}
    stated = rng.choice([{}, {"axes": axes}, {"units": units}, {"axes": axes, "units": units}])
    stated |= {"axes": axes} if axes == "FRU" else {}  # a mirror image is a car too
    clean = wheel_curves(layout, dict(sample), named=layout, **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("error", ".*--axes")  # some layouts cannot show their axes, and say so
        for _ in range(2):
            try:
                found = read(folder, csv(scrambled(points, random.Random(seed))))
                table = wheel_curves(layout, found, named=rng.choice([None, layout]), **options, **stated)
                break
            except (mbkin.MbkinError, UserWarning):
                stated = {"axes": axes, "units": units}
        else:
            return False
    # An attachment whose names say nothing is left off, and its ratio is blank.
    if table.filter(like="motion_ratio").isna().all(axis=None):  # the virtual steering axis holds the damper's length
        table = table.filter(regex="camber|toe")
    table = table.dropna(axis=1)
    if not np.allclose(table, clean[table.columns], rtol=0, atol=1e-7):
        raise AssertionError((layout, seed, stated, axes, units, [str(w.message) for w in caught], found.describe()))
    return True


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_scrambled_sample_gives_its_curves_or_is_refused(layout, tmp_path):
    assert sum(outcome(layout, seed, tmp_path) for seed in range(12)) >= 4


SAMPLES = {
    "car.shk": files.shark({"FRONT": renamed(DAMPED, LOTUS), "REAR": renamed(DAMPED, LOTUS)}, 53),
    "car.sub": files.adams(DAMPED),
    "car.4lnk": files.four_link(one=FOUR_LINK, two=FOUR_LINK),
    "car.m": files.matlab(PUSHED) + "d = 2 * (3 + 4); car.camber = -d / 7;\n",
    "car.txt": files.listing(renamed(DAMPED, LOTUS)),
    "car.csv": "Front (mm)\n" + csv(PUSHED, "corner,point,x,y,z", "FL,{},{},{},{}") + ",camber,-1,deg\n",
    "car.yaml": f"front:\n  wheel: {{offset: 20, tire: {{size: 205/55R16}}}}\n{yaml(PUSHED, '  ')}",
    "car.toml": csv(PUSHED, "[front.left]", "{} = [{}, {}, {}]"),
}
TRIALS = 120
PIECES = [*b"nan 1e999 -1 0 0.0 1e-320 [ ] { } ( ' \" , ; = % . ... null true x front".split(), b"\n", b"\0", b"\xff"]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 8])):
        parts = data.split(gap := rng.choice([b"\n", b" ", b","]))
        at, other = rng.randrange(len(parts)), rng.choice(parts)
        new = rng.choice(
            [[], [other], [parts[at]] * 2, [rng.choice(PIECES) * rng.choice([1, 1, 300])], [rng.randbytes(4)]]
        )
        data = gap.join([*parts[:at], *new, *parts[at + 1 :] * (rng.random() > 0.05)])
    return data


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SAMPLES)
def test_any_bytes_give_hardpoints_or_an_error(name, tmp_path):
    rng, read_count = random.Random(name), 0
    for _ in range(TRIALS):
        (tmp_path / name).write_bytes(damaged(SAMPLES[name].encode(), rng))
        with suppress(mbkin.MbkinError):
            found = suspension.read_hardpoints(tmp_path / name)
            assert np.isfinite([*found.values()]).all()
            read_count += 1
            suspension.axle(None, found)
    assert 0 < read_count < TRIALS


@pytest.mark.parametrize("name", ["car.shk", "car.sub", "car.m", "car.txt"])
def test_the_limit_on_lines_holds(tmp_path, name):
    with pytest.raises(mbkin.ModelError, match="limit of 100,000"):
        read(tmp_path, SAMPLES[name] + "\n" * 100_000, name)


def test_a_long_table_keeps_every_point(tmp_path):
    cloud = {f"pt{i}": (i, 1.125, -2.5) for i in range(1000)}
    found = read(tmp_path, csv(cloud | PUSHED).replace("uca_outer", "pt7000"), names={"pt7000": "uca_outer"})
    assert found == cloud | PUSHED
