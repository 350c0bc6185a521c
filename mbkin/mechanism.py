"""The Mechanism, and its files: loading, saving, the bundled examples and the JSON Schema."""

import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel

from mbkin.errors import InputError, ModelError, unknown_name
from mbkin.geometry.vectors import Array
from mbkin.io.documents import parse_document
from mbkin.io.text import PathLike, read_text, write_text
from mbkin.linkage.force_elements import check_forces
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.parameters import replaced, value_at
from mbkin.linkage.redraw import as_built
from mbkin.linkage.wheels import check_wheels
from mbkin.model.description import Description
from mbkin.notebook import Shown

Model = TypeVar("Model", bound=BaseModel)
_ALWAYS_WRITTEN = ("format", "type", "units", "length", "angle")


class Mechanism(Description, Shown):
    """Rigid bodies and the joints between them, as drawn, with what is to be measured and driven.

    Its keys are those of a model file. With `planar=True` it takes the planar shorthand, and expands it.
    """

    def _valid_geometry(self) -> Self:
        linkage = linkage_of(self)  # resolves every point, direction and length, and so refuses those not valid
        check_wheels(self, linkage)
        check_forces(self, linkage)
        return self

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """Redraw with new values at parameter paths. Lengths and directions that come from the drawing follow it."""
        return replaced(self, changes)

    def value(self, path: str) -> float | Array:
        """The value at a parameter path, such as `rod.B`, `B.z` or `tie.length`."""
        return value_at(self, path)

    def as_built(self) -> Self:
        """The same mechanism with its lengths, joint frames and zeros stated, so that they do not follow the points."""
        return as_built(self)

    def driven_by(self, *drivers: str) -> Self:
        """The same mechanism with other measures as its drivers."""
        return self.model_copy(update={"drivers": drivers})

    def save(self, path: PathLike) -> None:
        """Write the model as YAML, or as JSON to a `.json` file."""
        save(self, path)


def checked(mechanism: object) -> Mechanism:
    if not isinstance(mechanism, Mechanism):
        raise InputError(f"expected a Mechanism, not a {type(mechanism).__name__}. Use mbkin.load to read a file.")
    return mechanism


def load(path: PathLike, *, encoding: str | None = None) -> Mechanism:
    """Read a model from a YAML or JSON file. Every fault is a ModelError that gives the file and the line."""
    return read_model(Mechanism, path, encoding)


def read_model(kind: type[Model], path: PathLike, encoding: str | None = None) -> Model:
    if not isinstance(path, str | os.PathLike):
        raise ModelError(
            f"load takes the path of a file, not a {type(path).__name__}. See {kind.__name__}.model_validate."
        )
    document = parse_document(read_text(Path(path), encoding), str(path))
    if document.data is None:
        raise document.error(None, "the file is empty")
    try:
        return kind.model_validate(document.data)
    except ModelError as error:
        raise document.error(document.line_of(error.location), error.problem, error.location) from None


def to_data(value: Any) -> Any:
    """A model as plain data, without the keys that hold their defaults."""
    if isinstance(value, BaseModel):
        return {
            key: to_data(item)
            for key, field in type(value).model_fields.items()
            if (item := getattr(value, key)) is not None
            and (key in _ALWAYS_WRITTEN or item != field.get_default(call_default_factory=True))
        }
    if isinstance(value, Mapping):
        return {key: to_data(item) for key, item in value.items()}
    return [to_data(item) for item in value] if isinstance(value, tuple) else value


def to_yaml(data: Any) -> str:
    """Plain data as YAML, in its own order, with each vector on one line."""
    from ruamel.yaml import YAML

    yaml = YAML(typ="safe")
    yaml.default_flow_style = None
    yaml.allow_unicode = True
    yaml.width = 120
    yaml.representer.sort_base_mapping_type_on_output = False
    text = io.StringIO()
    yaml.dump(data, text)
    return text.getvalue()


def save(mechanism: Mechanism, path: PathLike) -> None:
    """Write a model as YAML, or as JSON to a `.json` file. A failed write leaves the old file whole."""
    write_model(mechanism, path)


def write_model(model: BaseModel, path: PathLike) -> None:
    data = to_data(model)
    is_json = str(path).lower().endswith(".json")
    write_text(path, json.dumps(data, indent=2, ensure_ascii=False) + "\n" if is_json else to_yaml(data))


def json_schema() -> dict[str, Any]:
    """The JSON Schema of the model format, for editors and other programs."""
    return Mechanism.model_json_schema()


def example_files() -> dict[str, Path]:
    """The bundled models by name."""
    package = Path(__file__).parent
    # A wheel carries a copy of the repository's examples; a checkout has only the originals.
    folder = package / "_examples" if (package / "_examples").is_dir() else package.parent / "examples"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def example_file(name: str) -> Path:
    files = example_files()
    if str(name).removesuffix(".yaml") not in files:
        raise InputError(unknown_name("example", name, files))
    return files[name.removesuffix(".yaml")]


def example(name: str) -> Mechanism:
    """A bundled model, such as `axle_5ss`."""
    return load(example_file(name))
