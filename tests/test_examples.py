"""What each example prints, against a paper's figures or a computation that does not use mbkin."""

import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import newton
from scipy.spatial.transform import Rotation

from mbkin import suspension
from tests.verification.reference_solver import Model, X, Y, Z, unit

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
RODS = ("lower_left", "lower_right", "upper_left", "upper_right", "panhard")
CHECKED = set()


def checks(script):
    CHECKED.add(script)
    return pytest.mark.parametrize("script", [EXAMPLES / script], ids=[script])


def test_every_example_has_a_check():
    assert {path.relative_to(EXAMPLES).as_posix() for path in EXAMPLES.rglob("*.py")} == CHECKED


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a script in an empty folder, and gives its variables and what it printed."""
    monkeypatch.chdir(tmp_path)
    return lambda script: (runpy.run_path(str(script), run_name="__main__"), capsys.readouterr().out)


def numbers(text):
    return [float(word) for word in re.findall(r"(?<![\w.])-?\d+\.?\d*(?:e[-+]\d+)?", text)]


def after(label, text):
    """The numbers on the first line with this label, from there on."""
    return numbers(re.search(rf"(?<!\S){re.escape(label)}(?!\w)(.*)", text)[1])


def last_rows(text, count):
    return [numbers(line) for line in text.splitlines()[-count:]]


def stored_motion(name):
    """The times, and the positions of one point."""
    table = np.loadtxt(ROOT / "tests" / "reference" / f"{name}.csv", delimiter=",", skiprows=1)
    return table[:, 0], table[:, 1:4]


@pytest.fixture(scope="module")
def stroke():
    """Alexandru's axle in each row of its motion, with the unit wrenches of its five rods and its driver."""
    model, rows = Model(EXAMPLES / "axle_5ss.yaml"), []
    for pose in model.solve({"bump": np.linspace(-80, 80, 161)}):
        ends = np.array([[model.position(pose, point) for point in model.joints[rod].points] for rod in RODS])
        lines = [(outer, unit(inner - outer)) for inner, outer in ends] + [(model.position(pose, "axle.Gs"), Z)]
        rows.append((pose, np.array([[*along, *np.cross(at, along)] for at, along in lines])))
    return model, rows


@checks("loads.py")
def test_the_rod_loads_balance_the_axle_and_the_spring_balances_the_wheel(script, run, stroke):
    (names, out), (model, rows) = run(script), stroke
    force = np.array([0, 3000, 4000])
    loads = np.array(
        [
            np.linalg.solve(lines.T, -np.r_[force, np.cross(model.position(pose, "axle.Gs"), force)])
            for pose, lines in rows
        ]
    )
    for part, load in zip((*RODS, "bump"), loads.T, strict=True):
        assert_allclose(after(part, out), [load.min(), load.max(), np.abs(load).argmax()], rtol=0, atol=1e-4)

    def length(pose):
        return np.linalg.norm(model.position(pose, "axle.Ms") - model.position(pose, "chassis.N0s"))

    # At rest the spring's energy grows with bump at the rate of the load. Its second derivative is the wheel rate.
    (bump,) = names["rest"].measure("bump")
    (pose,) = model.solve({"bump": bump})
    derivatives = model.derivatives(pose, {"bump": 1}, {"bump": 0}, h=0.2)
    load, rate = derivatives(lambda pose: 300 * (length(pose) - length(model.drawn)) ** 2 / 2)
    assert load == pytest.approx(2000, abs=1e-4)
    assert_allclose(after("At rest:", out), [bump, rate], rtol=0, atol=0.005)


@checks("sensitivity.py")
def test_the_ranked_brackets_are_those_of_the_linearised_rods(script, run, stroke):
    (_, out), (model, rows) = run(script), stroke
    drawn, derivatives = rows[80][1], []
    for pose, lines in rows:
        # Moving a bracket by d redraws its rod. The rod's other end must then move along it by (u − u as drawn)·d.
        spins = np.linalg.inv(lines)[3:, :5].T
        track = model.position(pose, "axle.Gd") - model.position(pose, "axle.Gs")
        moves = np.cross(spins, track)
        steer = np.degrees((track[1] * moves[:, 0] - track[0] * moves[:, 1]) / (track[:2] @ track[:2]))
        derivatives.append((steer[:, None] * (lines - drawn)[:5, :3]).ravel())
    labels = [f"{model.joints[rod].points[0]}.{axis}" for rod in RODS for axis in "xyz"]
    largest = {label: max(column, key=abs) for label, column in zip(labels, np.transpose(derivatives), strict=True)}
    ranked = sorted(largest, key=lambda label: -abs(largest[label]))[:5]
    assert re.findall(r"chassis\S+", out) == ranked
    assert_allclose([after(label, out) for label in ranked], [[largest[label]] for label in ranked], rtol=0, atol=1e-6)


@checks("tolerance.py")
def test_the_camber_bands_are_those_of_finite_differences(script, run):
    _, out = run(script)
    model = Model(EXAMPLES / "macpherson_attia.yaml")
    poses = model.solve({"theta": np.linspace(75, 105, 13)})
    targets = [model.inputs(pose) for pose in poses]

    def camber():
        closed = (model.closed(pose, held, tolerance=1e-9) for pose, held in zip(poses, targets, strict=True))
        return np.array([model.measure(pose, "camber") for pose in closed])

    # A Model keeps its frames and lengths when a point moves, as a mechanism does that is already built.
    nominal, effects, h = camber(), {}, 1e-4
    for point in ("chassis.P1", "chassis.P4"):
        for axis, step in zip("xyz", h * np.eye(3), strict=True):
            model.points[point] += step
            effects[f"{point}.{axis}"] = 1.0 * (camber() - nominal) / h
            model.points[point] -= step
    model.joints["tie_rod"].length += h
    effects["tie_rod.length"] = 0.3 * (camber() - nominal) / h

    sizes = np.abs(list(effects.values()))
    rss = np.linalg.norm(sizes, axis=0)
    *linear, sampled = after("camber  deg", out)
    assert_allclose(linear, [sizes.sum(axis=0).max(), rss.max(), rss.max() / 3], rtol=5e-4)  # four figures are printed
    assert sampled == pytest.approx(rss.max() / 3, rel=0.04)  # four standard errors of 5,000 samples
    assert "0.00% of 5,000 samples lock up" in out

    shares = dict(zip(effects, 100 * (sizes**2).sum(axis=1) / (sizes**2).sum(), strict=True))
    ranked = sorted(shares, key=shares.get, reverse=True)[:4]
    assert re.findall(r"chassis\S+|tie_rod\S+", out) == ranked
    for label in ranked:
        assert_allclose(after(label, out), [shares[label], np.abs(effects[label]).max()], rtol=1e-4)


@checks("optimization.py")
def test_the_optimiser_finds_attias_top_mount_again(script, run):
    _, out = run(script)
    assert "The target is met" in out
    found = [after(f"P4.{axis}", out)[:2] for axis in "xyz"]
    assert_allclose(found, [[466, 460], [-188, -180], [470, 470]], rtol=0, atol=1e-3)

    model, (time, path) = Model("recovered.yaml"), stored_motion("attia_bounce")
    poses = model.solve({"theta": np.degrees(0.8 + 0.25 * time + 0.0625 * time**2), "S": 0})
    assert_allclose([model.position(pose, "knuckle.P10") for pose in poses], path, rtol=0, atol=1e-5)


@checks("propagation.py")
def test_the_three_propagations_are_zous_table(script, run):
    _, out = run(script)
    angles = ["pivot.turn", "cross.turn1", "cross.turn2"]
    points = [f"{point}.{axis}" for point in ("ground.O", "ground.S", "slider.U", "crank.B") for axis in "xyz"]
    only_points = [
        [0.025, 0.0311538, 0.0397479],
        [-0.025, 3.83255, -0.0397479],
        [-0.0397479, -0.025, -0.0311538],
        [2.05014, 0.00607691, 0.025],
    ]
    with_angles = [
        [0.008368, 0.0111318, 0.0122555],
        [-0.008368, 3.85257, -0.0122555],  # the last is misprinted in the paper: see docs/papers.md
        [-0.012255, -0.008368, -0.0111318],
        [2.01654, 0.000794346, 0.008368],
    ]
    first, second, third = out.split("Freeing")[1:]
    for table, labels, printed, tolerance in [  # the paper stops iterating at a residual of 1e-5
        (first, angles, [44.8937, -26.0852, -2.0454], 1e-3),
        (first, ["slide.slide"], [-0.0184005], 1e-5),
        (second, points, np.ravel(only_points), 1e-5),
        (third, angles, [45.0906, -27.3674, -1.3609], 1e-3),
        (third, [*points, "slide.slide"], [*np.ravel(with_angles), -0.0111318], 1e-5),
    ]:
        assert_allclose([after(label, table)[1] for label in labels], printed, rtol=0, atol=tolerance)


@checks("matrix_formulation.py")
def test_the_outside_formulation_gives_the_axles_stored_motion(script):
    """It runs in another process, since it registers a formulation. Its slow conformance check has its own test."""
    time, path = stored_motion("alexandru_bump")
    code = f"""
import runpy, mbkin
mbkin.check_formulation = lambda name: []
runpy.run_path({str(script)!r}, run_name="__main__")
result = mbkin.solve(mbkin.example("axle_5ss"), {{"bump": {(100 * time).tolist()}}}, formulation="matrices")
print(result.position("axle.P").tolist())
"""
    out = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert after("matrices", out)[:2] == [12, 12]
    assert "The formulations agree" in out
    assert_allclose(json.loads(out.splitlines()[-1]), path, rtol=0, atol=1e-5)


def carrier(points, rods, lifts, **joints):
    """One body on rods from the chassis, driven by the heights of some of its points."""
    for inner, outer in rods:
        joints[inner] = {"type": "distance", "bodies": ["ground", "carrier"], "at": [inner, outer]}
    file = {
        "points": {name: list(map(float, place)) for name, place in points.items()},
        "bodies": {body: {"points": list(points)} for body in ("ground", "carrier")},
        "joints": joints,
        "measures": {name: {"type": "displacement", "point": f"carrier.{name}", "axis": "z"} for name in lifts},
        "drivers": lifts,
    }
    Path("carrier.json").write_text(json.dumps(file), encoding="utf-8")
    return Model("carrier.json")


def spin_axis(camber, toe):
    """A left wheel's, pointing outward."""
    return Rotation.from_euler("ZX", [-toe, -camber], degrees=True).apply(Y)


def toe_of(axis):
    return np.degrees(np.arctan2(axis[0], axis[1]))


@checks("bump_steer.py")
def test_the_moved_tie_rod_removes_the_bump_steer(script, run):
    names, out = run(script)
    points = dict(suspension.sample("double_wishbone"))
    rods = [(f"{arm}_{leg}", f"{arm}_outer") for arm in ("lca", "uca") for leg in ("front", "rear")]
    best = names["best"].mechanism.points["tierod_inner"]
    for title, inner in (("before:", (70, 222, 170)), ("after:", best)):
        model = carrier(points | {"tierod_inner": inner}, [*rods, ("tierod_inner", "tierod_outer")], ["wheel_center"])
        poses = model.solve({"wheel_center": np.linspace(-30, 30, 13)})
        toe = max(abs(toe_of(pose.rotations["carrier"].apply(spin_axis(-1.5, 0)))) for pose in poses)
        *place, printed = after(title, out)
        assert_allclose(place, inner, rtol=0, atol=0.005)
        assert printed == pytest.approx(toe, abs=5e-6)
    assert toe < 0.005
    assert "target met: True" in out


@checks("suspension/four_link.py")
def test_the_articulated_axle_is_that_of_four_rods(script, run):
    names, out = run(script)
    sample = suspension.sample("four_link_panhard")
    points = {**sample, **{f"{name}_right": place * [1, -1, 1] for name, place in sample.items()}}
    points["middle"] = sample["wheel_center"] * [1, 0, 1]
    links = [("lower_link", ""), ("lower_link", "_right"), ("upper_link", ""), ("panhard", "")]
    rods = [(f"{link}_chassis{side}", f"{link}_axle{side}") for link, side in links]
    model = carrier(points, rods, ["wheel_center", "wheel_center_right"])
    for lower, _ in rods[:2]:
        model.joints[lower].length -= 4

    # The adjusted pose is the static one, and the pinion is drawn afresh there, at its new angle but with no yaw.
    static = model.assembled().rotations["carrier"]
    rise = static.apply(Rotation.from_euler("y", -3, degrees=True).apply(X))[2]
    pinion = static.inv().apply([np.sqrt(1 - rise**2), 0, rise])

    def figures(pose):
        free = model.position(pose, "carrier.upper_link_axle_right") - points["upper_link_chassis_right"]
        across, nose = pose.rotations["carrier"].apply([Y, pinion])
        shift = model.position(pose, "carrier.middle")[1]
        return np.array([np.linalg.norm(free), -toe_of(across), shift, np.degrees(np.arcsin(nose[2]))])

    travel = np.linspace(-120, 120, 7)
    rows = np.array([figures(pose) for pose in model.solve({"wheel_center": travel, "wheel_center_right": -travel})])
    expected = np.column_stack([travel, rows - rows[3] * [1, 1, 1, 0]])
    columns = ["bump_left", "bind", "axle_yaw", "lateral_shift", "pinion_angle"]
    assert_allclose(names["table"][columns], expected, rtol=0, atol=1e-7)
    assert_allclose(last_rows(out, 7), expected, rtol=0, atol=0.005)


class RollingWheel:
    """A left wheel, as a disc on a level road, under a chassis that rolls about an x axis through `pivot`."""

    def __init__(self, model, radius, camber, toe):
        self.model, self.radius, self.axis = model, radius, spin_axis(camber, toe)
        self.pose, self.pivot = model.assembled(), np.zeros(3)
        self.road = self.rolled(Rotation.identity())[1][2]

    def rolled(self, roll):
        """The spin axis and the tyre's lowest point."""
        axis = (roll * self.pose.rotations["carrier"]).apply(self.axis)
        center = self.pivot + roll.apply(self.model.position(self.pose, "carrier.wheel_center") - self.pivot)
        return axis, center - self.radius * unit(Z - axis[2] * axis)

    def at(self, degrees):
        """Camber, toe, the contact, and the velocity in bump of the carrier's point there."""
        model, roll = self.model, Rotation.from_euler("x", degrees, degrees=True)

        def height(bump):
            *_, self.pose = model.walk(self.pose, {"wheel_center": bump})
            return self.rolled(roll)[1][2] - self.road

        guess = -np.radians(degrees) * model.points["carrier.wheel_center"][1]
        height(newton(height, guess, x1=guess + 1, tol=1e-9))
        axis, contact = self.rolled(roll)
        local = self.pivot + roll.inv().apply(contact - self.pivot) - self.pose.origins["carrier"]
        model.points["carrier.contact"] = self.pose.rotations["carrier"].inv().apply(local)
        derivatives = model.derivatives(self.pose, {"wheel_center": 1}, {"wheel_center": 0}, h=0.5)
        velocity, _ = derivatives(lambda pose: model.position(pose, "carrier.contact"))
        return -np.degrees(np.arcsin(axis[2])), toe_of(axis), contact, roll.apply(velocity)

    def axle_at(self, degrees):
        """The right wheel's camber and the roll centre's height. That wheel mirrors the left in the opposite roll."""
        (*_, left, left_path), (camber, _, right, right_path) = self.at(degrees), self.at(-degrees)
        contacts, paths = np.array([[left[1:], right[1:] * [-1, 1]], [left_path[1:], right_path[1:] * [-1, 1]]])
        return camber, np.linalg.solve(paths, (paths * contacts).sum(axis=1))[1] - self.road


@checks("suspension/roll.py")
def test_the_rolling_car_is_that_of_discs_on_a_road(script, run):
    names, out = run(script)
    tie_rod = ("tierod_inner", "tierod_outer")
    strut = {"type": "spherical_translational", "bodies": ["ground", "carrier"], "at": ["strut_top", "strut_lower"]}
    arm = [("lca_front", "lca_outer"), ("lca_rear", "lca_outer"), tie_rod]
    model = carrier(suspension.sample("macpherson"), arm, ["wheel_center"], strut=strut | {"axis": strut["at"]})
    front = RollingWheel(model, 305, -0.5, 0.1)
    links = [*((f"link{n}_inner", f"link{n}_outer") for n in range(1, 5)), tie_rod]
    rear = RollingWheel(carrier(suspension.sample("five_link"), links, ["wheel_center"]), 320, -1.2, 0.15)
    front.pivot = rear.pivot = (front.road + rear.road) / 2 * Z  # midway between the four contacts

    expected, h = [], 1e-3
    for roll in range(5):
        (front_camber, front_height), (rear_camber, rear_height) = front.axle_at(roll), rear.axle_at(roll)
        steer = (rear.at(-roll - h)[1] - rear.at(-roll + h)[1]) / (2 * h)  # toe-in steers a right wheel to the left
        expected.append([roll, front_camber, rear_camber, steer, front_height, rear_height])
    assert_allclose(names["table"][names["shown"]], expected, rtol=0, atol=1e-6)
    assert_allclose(last_rows(out, 5), expected, rtol=0, atol=5e-4)
