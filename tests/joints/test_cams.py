"""Disc cams, against the textbook formulas for a follower's lift s(θ)."""

import warnings

import numpy as np
import pytest
from numpy import cos, pi, sin
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose

import mbkin
from mbkin.errors import LoadWarning

ANGLES = np.array([7.0, 50, 111, 130, 170, 215, 300, 400, -200])
LAWS = {
    "cycloidal": lambda t: (t - sin(2 * pi * t) / (2 * pi), 1 - cos(2 * pi * t), 2 * pi * sin(2 * pi * t)),
    "harmonic": lambda t: ((1 - cos(pi * t)) / 2, pi / 2 * sin(pi * t), pi**2 / 2 * cos(pi * t)),
    "parabolic": lambda t: np.where(
        t < 0.5, (2 * t**2, 4 * t, 4 + 0 * t), (1 - 2 * (1 - t) ** 2, 4 - 4 * t, 0 * t - 4)
    ),
    "3-4-5": lambda t: [Polynomial([0, 0, 0, 10, -15, 6]).deriv(order)(t) for order in range(3)],
    "4-5-6-7": lambda t: [Polynomial([0, 0, 0, 0, 35, -84, 70, -20]).deriv(order)(t) for order in range(3)],
}


def segments(law="cycloidal", height=12):
    return [{"law": law, "over": 120, "to": height}, {"law": "dwell", "over": 30}, {"law": law, "over": 90, "to": 0}]


def lift(angles, law="cycloidal", height=12):
    """s, s′ and s″ by the cam's angle in radians."""
    found, angles = np.zeros((3, len(angles))), angles % 360
    for start, over, rise in ((0, 120, height), (150, 90, -height)):
        t = (angles - start) / over
        found += (
            rise
            * np.array(LAWS[law](np.clip(t, 0, 1)))
            / np.radians(over) ** np.c_[0:3]
            * [t > 0, *[(t > 0) & (t < 1)] * 2]
        )
    return found


def cam(at, follower=None, pivot=None, **keys):
    """The follower slides along x, or swings on a pivot. A spring holds it on, with 100 N at the start."""
    spring = {"type": "spring", "points": ["follower.F", "ground.S"], "stiffness": 10, "preload": 100}
    return mbkin.Mechanism(
        planar=True,
        points={"O": [0, 0], "F": at, "S": [200, at[1]], "Q": pivot or [0, 0]},
        bodies={
            "ground": ["O", "S", "Q"],
            "cam": ["O"],
            "follower": {"points": ["F", "Q"][: 1 + bool(pivot)], **(follower or {})},
        },
        sliders={} if pivot else {"follower": "x"},
        joints={"lobe": {"type": "cam", "bodies": ["cam", "follower"], "at": ["O", "F"], **keys}},
        forces={"spring": spring},
        driver="cam",
    )


def roller_cam(law="cycloidal", offset=14, **keys):
    return cam(
        [np.sqrt(50**2 - offset**2), -offset],
        **{"roller": 10, "base_radius": 40, "offset": offset, "lift": segments(law)} | keys,
    )


def flat_cam(law="cycloidal", base_radius=40, **keys):
    return cam([base_radius, 5], **{"face": "x", "base_radius": base_radius, "lift": segments(law)} | keys)


def motion(model, name="follower", **options):
    found = mbkin.solve(model, {"cam": ANGLES}, rates={"cam": np.degrees(1)}, **options)
    return np.array([found.measure(name, order) for order in range(3)])


@pytest.mark.parametrize("make", [roller_cam, flat_cam])
@pytest.mark.parametrize("law", LAWS)
def test_a_follower_moves_by_the_law_that_its_cam_is_cut_for(formulation, make, law):
    errors = np.abs(motion(make(law), formulation=formulation) - lift(ANGLES, law)).max(axis=1)
    assert (errors < [1e-10, 1e-8, 1e-5]).all(), errors


@pytest.mark.parametrize("side", [1, -1])
def test_a_swinging_follower_turns_by_the_law(formulation, side):
    model = cam(
        [50, 0], pivot=[50, side * 120], roller=10, base_radius=40, arm=120, pivot_distance=side * 130, lift=segments()
    )
    turn = motion(model, formulation=formulation) + np.c_[[side * 90, 0, 0]]
    assert_allclose(side * turn, lift(ANGLES), rtol=0, atol=1e-5)
    # At no lift the arm is square to the line of centres, so the roller moves along the normal.
    assert mbkin.cam_contact(mbkin.solve(model, {"cam": 300})).pressure_angle == pytest.approx(0, abs=1e-7)


def test_a_rollers_pressure_angle_radius_and_force(formulation, engine):
    s, slope, bend = lift(ANGLES)
    reach, lean, speed = 48 + s, slope - 14, 40.0
    model = roller_cam(follower={"mass": 0.5})
    loads = mbkin.reactions(model, {"cam": ANGLES}, rates={"cam": np.degrees(speed)}, formulation=formulation)
    contact, push = mbkin.cam_contact(loads), 100 + 10 * s + 0.5e-3 * bend * speed**2
    assert_allclose(contact.pressure_angle, np.degrees(np.arctan(lean / reach)), rtol=0, atol=1e-7)
    pitch_radius = np.hypot(reach, lean) ** 3 / (reach * (reach - bend) + lean * (lean + slope))
    assert_allclose(contact.radius, pitch_radius - 10, rtol=1e-6)
    assert_allclose(contact.force, push * np.hypot(reach, lean) / reach, rtol=1e-7)
    assert_allclose(loads.effort("cam"), push * slope, rtol=0, atol=1e-3)
    assert_allclose(np.linalg.norm(contact.point - loads.result.position("follower.F"), axis=1), 10, rtol=1e-10)
    assert not (contact.lifts | contact.undercut).any()


def test_a_flat_face_touches_where_the_envelope_says(formulation):
    s, slope, bend = lift(ANGLES)
    contact = mbkin.cam_contact(mbkin.solve(flat_cam(), {"cam": ANGLES}, formulation=formulation))
    assert_allclose(contact.point, np.c_[40 + s, -slope, 0 * s], rtol=0, atol=1e-7)
    assert_allclose(contact.radius, 40 + s + bend, rtol=0, atol=1e-5)
    assert_allclose(contact.pressure_angle, 0, rtol=0, atol=1e-7)
    assert np.isnan(contact.force).all()


@pytest.mark.parametrize("way", [1, -1])
def test_an_eccentric_disc_from_points(formulation, way):
    """A circle of radius 30 whose centre is 8 off the axis. Its points may run either way round."""
    t, angle = way * np.linspace(0, 2 * pi, 181), np.radians(ANGLES)
    profile = np.c_[8 + 30 * cos(t), 30 * sin(t)]
    flat, roller = cam([38, 0], face="-x", profile=profile), cam([48, 0], roller=10, profile=profile)
    assert_allclose(motion(flat, formulation=formulation)[0], 8 * cos(angle) - 8, rtol=0, atol=1e-6)
    expected = 8 * cos(angle) + np.sqrt(40**2 - (8 * sin(angle)) ** 2) - 48
    assert_allclose(motion(roller, formulation=formulation)[0], expected, rtol=0, atol=1e-6)
    contact = mbkin.cam_contact(mbkin.solve(roller, {"cam": ANGLES}))
    assert_allclose(contact.pressure_angle, -np.degrees(np.arcsin(8 * sin(angle) / 40)), rtol=0, atol=1e-4)
    assert_allclose([contact.radius, mbkin.cam_contact(mbkin.solve(flat, {"cam": ANGLES})).radius], 30, rtol=1e-3)


@pytest.mark.parametrize(("make", "keys"), [(roller_cam, {"roller": 10}), (flat_cam, {"face": "x"})])
def test_the_profile_that_is_written_out_gives_the_law_again(make, keys):
    """Also with its points rounded to a micron, as a drawing would have them."""
    points, at = mbkin.cam_profile(make(), points=120), make().points["F"][:2]
    assert_allclose(motion(cam(at, profile=points.round(3), **keys))[0], lift(ANGLES)[0], rtol=0, atol=2e-3)


def test_a_profile_comes_back_in_phase_wherever_the_follower_stands():
    valve = mbkin.example("valve_cam")
    points = mbkin.cam_profile(valve, points=180)
    keys = dict(valve.joints["lobe"]) | {"lift": None, "base_radius": None, "profile": [*points, points[0] + 1e-3]}
    found = mbkin.solve(
        valve.model_copy(update={"joints": {**valve.joints, "lobe": keys}}), {"camshaft": [40, 80, 200]}
    )
    assert_allclose(found.measure("valve"), [4, 8, 0], rtol=0, atol=1e-3)


def test_a_cam_on_its_dwell_is_neutral():
    model = roller_cam(follower={"mass": 0.5})
    model = model.model_copy(update={"bodies": {**model.bodies, "cam": {"points": ["O"], "inertia": [5e3, 5e3, 1e4]}}})
    for own in (model, model.model_copy(update={"forces": {}, "gravity": (-10, 0, 0)})):
        assert mbkin.modes(own, {"cam": 300}).frequencies.tolist() == [0]


@pytest.mark.parametrize("make", [roller_cam, flat_cam])
def test_a_cam_keeps_its_phase_when_it_is_drawn_in_another_pose_and_saved(make, tmp_path):
    mbkin.assemblies(make(), {"cam": 430}, starts=1)[0].save(tmp_path / "cam.yaml")
    assert_allclose(motion(mbkin.load(tmp_path / "cam.yaml")), lift(ANGLES), rtol=0, atol=1e-5)


def test_an_undercut_is_a_warning_that_says_where():
    angles = np.linspace(0, 360, 3601)
    s, _, bend = lift(angles)
    undercut = angles[15 + s + bend < 0]
    with pytest.warns(UserWarning, match="The cam 'lobe' is undercut from") as caught:
        found = mbkin.solve(flat_cam(base_radius=15), {"cam": angles})
    assert_allclose(
        [float(word) for word in str(caught[0].message).split()[6:9:2]], undercut[[0, -1]], rtol=0, atol=0.15
    )
    assert (mbkin.cam_contact(found).undercut == (15 + s + bend < 0)).all()
    assert "undercut" in found.notes[0]
    with pytest.warns(UserWarning, match="or a smaller roller"):
        mbkin.solve(roller_cam(offset=0, roller=45, base_radius=5))


def test_a_follower_that_would_lift_is_a_warning():
    angles = np.arange(360.0)
    s, _, bend = lift(angles)
    lifts, model = 100 + 10 * s + 0.5e-3 * bend * 150**2 < 0, flat_cam(follower={"mass": 0.5})
    with pytest.warns(LoadWarning, match=f"would lift off the cam 'lobe' in {lifts.sum()} row"):
        loads = mbkin.reactions(model, {"cam": angles}, rates={"cam": np.degrees(150)})
    assert (mbkin.cam_contact(loads).lifts == lifts).all()
    law = mbkin.Polynomial(coefficients=[0, np.degrees(150)])
    with pytest.warns(LoadWarning, match="would lift off"):
        run = mbkin.simulate(model, np.radians(angles) / 150, {"cam": law})
    assert (mbkin.cam_contact(run).lifts == lifts).all()
    with pytest.warns(LoadWarning, match="between the rows") as caught:
        mbkin.simulate(model, [0, 2 * pi / 150], {"cam": law})
    assert float(str(caught[0].message).split(" s.")[0].split()[-1]) == pytest.approx(
        np.radians(lifts.argmax()) / 150, abs=5e-4
    )


def test_a_coasting_cam_keeps_its_energy(formulation):
    model = roller_cam(follower={"mass": 0.5})
    model = model.model_copy(update={"bodies": {**model.bodies, "cam": {"points": ["O"], "inertia": [5e3, 5e3, 1e4]}}})
    run = mbkin.simulate(model, np.linspace(0, 0.3, 16), rates={"cam": np.degrees(30)}, formulation=formulation)
    s, slope, _ = lift(run.measure("cam"))
    speed = np.sqrt((1e-2 * 30**2 - 2e-3 * (100 * s + 5 * s**2)) / (1e-2 + 0.5e-6 * slope**2))
    assert_allclose(np.radians(run.measure("cam", 1)), speed, rtol=1e-6)
    assert run.measure("cam")[-1] > 360
    assert_allclose(
        mbkin.cam_contact(run).pressure_angle, np.degrees(np.arctan((slope - 14) / (48 + s))), rtol=0, atol=1e-6
    )


def test_a_cam_that_is_cut_for_another_follower_says_what_to_give():
    keys = {"roller": 10, "base_radius": 40, "lift": segments()}
    with pytest.warns(UserWarning, match="give it 'offset: 14'"):
        mbkin.solve(cam([48, -14], **keys))
    with pytest.warns(UserWarning, match="give it 'arm: 120' and 'pivot_distance: -130'"):
        mbkin.solve(cam([50, 0], pivot=[50, -120], **keys))
    with pytest.warns(UserWarning, match="slides square to its face, but 'Q' guides it otherwise"):
        mbkin.solve(cam([40, 0], pivot=[40, -120], face="x", base_radius=40, lift=segments()))
    with warnings.catch_warnings(action="error"):
        mbkin.solve(roller_cam(offset=-14))


HOLLOW = [[(30 - 8 * cos(3 * t)) * cos(t), (30 - 8 * cos(3 * t)) * sin(t)] for t in np.arange(36) * pi / 18]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"face": "x"}, "either 'roller'"),
        ({"profile": HOLLOW}, "either a 'profile' of points, or the 'lift'"),
        ({"base_radius": None}, "'base_radius' is missing"),
        ({"roller": -1}, "cannot be negative"),
        ({"arm": 10, "pivot_distance": 100}, "cannot hold the roller's centre"),
        ({"offset": 50}, "misses the cam"),
        ({"lift": segments()[:2]}, "must end at 0"),
        ({"lift": segments() * 2}, "add up to 480"),
        ({"lift": segments(height=-1)}, r"lift.0.to: a lift counts from the base circle"),
        ({"lift": segments("cycloid")}, "Did you mean 'cycloidal'"),
        ({"lift": [{"law": "harmonic", "over": 90}]}, "'to' is missing"),
        ({"lift": None, "base_radius": None, "profile": HOLLOW, "roller": 20}, "so the roller cannot touch it"),
        ({"lift": None, "base_radius": None, "profile": HOLLOW, "roller": None, "face": "x"}, "a flat face cannot"),
        ({"axis": "x"}, "lies along the cam's axis"),
    ],
)
def test_a_bad_cam_is_refused(keys, message):
    with pytest.raises(mbkin.ModelError, match=message):
        cam([50, 0], **{"roller": 10, "base_radius": 40, "lift": segments()} | keys)
