"""A check that states an absolute tolerance also states its relative one.

NumPy adds a default relative tolerance, so `assert_allclose(x, 2400, atol=1e-9)` accepts an error of 2.4e-4.
`pytest.approx(abs=...)` has no such default.
"""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
TOLERANCES = {"atol": "rtol", "abs_tol": "rel_tol"}  # NumPy's and pandas's, and those of math.isclose
COMPARISONS = {"assert_allclose", "allclose", "isclose", "assert_frame_equal", "assert_series_equal"}


def loose_lines(source):
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call) and ast.unparse(call.func).split(".")[-1] in COMPARISONS:
            given = {keyword.arg for keyword in call.keywords}
            if len(call.args) < 3 and any(a in given and r not in given for a, r in TOLERANCES.items()):
                yield call.lineno


def test_no_absolute_tolerance_hides_a_relative_one():
    paths = [path for folder in ("tests", "benchmarks") for path in sorted((ROOT / folder).rglob("*.py"))]
    loose = [f"{path.relative_to(ROOT)}:{line}" for path in paths for line in loose_lines(path.read_bytes())]
    assert not loose, f"state the relative tolerance too, usually as rtol=0: {', '.join(loose)}"


@pytest.mark.parametrize(
    ("source", "lines"),
    [
        ("assert_allclose(a, b, atol=1e-9)", [1]),
        ("assert np.isclose(a, b, atol=1e-9).all()", [1]),
        ("math.isclose(a, b, abs_tol=1e-9)", [1]),
        ("np.testing.assert_allclose(a, b, rtol=0, atol=1e-9)", []),
        ("np.allclose(a, b, 0, atol=1e-9)", []),
    ],
)
def test_the_scan_finds_a_missing_relative_tolerance(source, lines):
    assert list(loose_lines(source)) == lines
