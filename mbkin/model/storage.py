"""Model files, the bundled examples, and the JSON Schema."""

import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from mbkin.errors import InputError, ModelError, unknown_name
from mbkin.files import PathLike, read_text, write_text
from mbkin.model.documents import parse
from mbkin.model.mechanism import Mechanism

_ALWAYS_WRITTEN = ("format", "type", "units", "length", "angle")


def load(path: PathLike, *, encoding: str | None = None) -> Mechanism:
    """Read a model from a YAML or JSON file. Every fault is a ModelError that gives the file and the line."""
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"load takes the path of a file, not a {type(path).__name__}. See Mechanism.model_validate.")
    document = parse(read_text(Path(path), encoding), str(path))
    if document.data is None:
        raise document.error(None, "the file is empty")
    try:
        return Mechanism.model_validate(document.data)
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
    data = to_data(mechanism)
    is_json = str(path).lower().endswith(".json")
    write_text(path, json.dumps(data, indent=2, ensure_ascii=False) + "\n" if is_json else to_yaml(data))


def json_schema() -> dict[str, Any]:
    """The JSON Schema of the model format, for editors and other programs."""
    return Mechanism.model_json_schema()


def example_files() -> dict[str, Path]:
    """The bundled models by name."""
    package = Path(__file__).parent.parent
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
