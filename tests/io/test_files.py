"""Model files as people save them, and writes that fail."""

import contextlib
import json
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mbkin
from mbkin.io import documents
from mbkin.io import text as files
from mbkin.mechanism import example_file, to_data

TEXT = """\
name: Würfel
points: {O: [0, 0, 0], P: [1e-3, 2E+1, -.5]}
bodies:
  ground: {points: [O]}
  Träger: {points: [O, P]}
joints:
  pivot: {type: revolute, bodies: [ground, Träger], at: O, axis: z}
"""


def load(tmp_path, content, name="model.yaml", **options):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return mbkin.load(tmp_path / name, **options)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_and_line_ends(tmp_path, encoding, ending):
    model = load(tmp_path, TEXT.replace("\n", ending).encode(encoding))
    assert (model.name, model.points["P"]) == ("Würfel", (0.001, 20, -0.5))
    assert (
        load(tmp_path, json.dumps(to_data(model), indent="\t").replace("\n", ending).encode(encoding), "m.json")
        == model
    )


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "Träger"), ("cp1251", "Зепа рычаг"), ("cp1251", "ось")])
def test_a_code_page_is_guessed_aloud_or_can_be_named(tmp_path, encoding, name):
    content = TEXT.replace("Träger", name).replace("Würfel", name).encode(encoding)
    with pytest.warns(UnicodeWarning, match=f"read as {encoding}"):
        assert name in load(tmp_path, content).bodies
    assert name in load(tmp_path, content, encoding=encoding).bodies


@pytest.mark.parametrize("name", ["no", "01", "1e3", "null", "~", "摆臂", "ذراع", "a: b", "🛞", "<<", "a\u2028b"])
@pytest.mark.parametrize("suffix", [".yaml", ".json"])
def test_names_stay_as_written(tmp_path, name, suffix):
    model = load(tmp_path, TEXT.replace("Träger", json.dumps(name, ensure_ascii=name == "a\u2028b")))
    model.save(tmp_path / f"saved{suffix}")
    assert list(mbkin.load(tmp_path / f"saved{suffix}").bodies) == ["ground", name]


def test_bare_names_that_look_like_other_things(tmp_path):
    assert list(load(tmp_path, TEXT.replace("Träger", "no").replace("P", "01")).bodies["no"].points) == ["O", "01"]


def test_empty_sections_and_a_lone_driver(tmp_path):
    text = TEXT + "couplings:\nmeasures: {a: {type: joint, joint: pivot}}\ndrivers: a\n"
    assert (load(tmp_path, text).couplings, load(tmp_path, text).drivers) == ({}, ("a",))


def test_anchors_and_merges(tmp_path):
    model = load(tmp_path, TEXT.replace("pivot: {", "pivot: &hinge {") + "  again: {<<: *hinge, axis: [0, 0, 2]}\n")
    assert model.joints["again"] == model.joints["pivot"].model_copy(update={"axis": (0, 0, 2)})


LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 10)}]\n" for i in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("[ground, Träger]", "[ground, Trager]"), r"model\.yaml, line 7: .*Did you mean 'Träger'"),
        (TEXT.replace("joints:", "jionts:"), r"line 6: .*Did you mean 'joints'"),
        (TEXT.replace("[O, P]", "[O,\n    Q]"), r"line 6: .*unknown point 'Q'"),
        (TEXT + "  pivot: {type: fixed}\n", "line 8: duplicate key 'pivot': it is already given on line 7"),
        (TEXT.replace("1e-3", ".nan"), "line 2: .*NaN"),
        (TEXT.replace("1e-3", "1e999"), "line 2: .*infinity"),
        (TEXT.replace("1e-3", "0,001"), "line 2: .*three numbers"),
        (TEXT + "format: 7\n", "line 8: .*format 7"),
        (TEXT.replace("  ground", "\tground"), "line 4: .*tab"),
        (TEXT + "---\nname: second\n", "second YAML document"),
        (TEXT.replace("Würfel", "!!python/object/apply:os.getcwd []"), "line 1: the YAML tag .* is not allowed"),
        (TEXT.replace("name: ", "name:\u00a0"), "no-break space"),
        (TEXT.replace("Würfel", "äöü").encode() + b"# \xe9", "line 8: the file is UTF-8, but"),
        ("a: &a [*a]", "no finished anchor"),
        ("# nothing\n", "the file is empty"),
        ("[1, 2]", "expected keys with values"),
        ("[" * 100_000, "deeper than the limit of 32"),
        (LAUGHS, "more values than the limit of 3,000,000"),
    ],
    ids=range(18),
)
def test_a_faulty_file_gives_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(mbkin.ModelError, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"name": "a",\n"name": "b"}', "line 2: duplicate key 'name'"),
        ('{"bodies": {},\n"points": {"A": [0,\nNaN, 0]}}', "line 3: .*NaN"),
        ('{"bodies": {},\n}', "line [12]: not valid JSON"),
        ("[" * 100_000, "deeper than the limit"),
        ('{"points": {"A": [' + "1" * 5000 + ", 0, 0]}}", "not valid JSON"),
    ],
    ids=range(5),
)
def test_faulty_json(tmp_path, text, message):
    with pytest.raises(mbkin.ModelError, match=message):
        load(tmp_path, text, "model.json")


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    for path in (tmp_path / "absent.yaml", tmp_path, None):
        with pytest.raises(mbkin.ModelError, match=r"cannot read|takes the path"):
            mbkin.load(path)
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 100)
    with pytest.raises(mbkin.ModelError, match="larger than the limit"):
        load(tmp_path, TEXT)
    assert documents.MAX_VALUES > 100 * 10_000  # a model of 10,000 bodies has about 60 values for each


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@given(
    st.sampled_from(["macpherson_attia", "mcpherson_zou"]), st.floats(0, 1), st.integers(0, 30), st.binary(max_size=4)
)
def test_damaged_files_load_or_raise_a_model_error(tmp_path_factory, name, place, length, junk):
    content = example_file(name).read_bytes()
    start = int(place * len(content))
    with contextlib.suppress(mbkin.ModelError):
        model = load(tmp_path_factory.getbasetemp(), content[:start] + junk + content[start + length :])
        assert isinstance(model, mbkin.Mechanism)


@pytest.mark.parametrize(
    ("fault", "raised"), [(OSError(28, "No space left"), mbkin.FileError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch, fault, raised):
    def fail(*_):
        raise fault

    axle = mbkin.example("axle_5ss")
    result, old = mbkin.solve(axle), tmp_path / "old"
    old.write_text("precious")
    monkeypatch.setattr(os, "fsync", fail)
    for write in (axle.save, result.to_csv):
        with pytest.raises(raised):
            write(old)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_write_protected_file_is_not_replaced(tmp_path):
    (path := tmp_path / "kept.yaml").write_text("old")
    path.chmod(0o444)
    with pytest.raises(mbkin.MbkinError, match=r"kept\.yaml: cannot write the file: it is write-protected"):
        mbkin.example("axle_5ss").save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_file_that_windows_holds_open_says_so(tmp_path, monkeypatch):
    def refuse(*_):
        error = PermissionError(13, "Access is denied")
        error.winerror = 5
        raise error

    (path := tmp_path / "open.yaml").write_text("old")
    monkeypatch.setattr("os.replace", refuse)
    with pytest.raises(mbkin.MbkinError, match="such as Excel, seems to have it open"):
        mbkin.example("axle_5ss").save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
