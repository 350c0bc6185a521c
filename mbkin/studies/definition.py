"""A study's definition as JSON text, which is all that a worker is sent, and the solution of one part of it."""

import hashlib
import json
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mbkin._version import __version__
from mbkin.design import output_selection as out
from mbkin.design.batch import each_design
from mbkin.design.batch_sweep import DesignBlock
from mbkin.errors import InputError
from mbkin.io.tables import with_unit
from mbkin.kinematics.inputs import Drive, drive_of
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.units import unit_of
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import parse, unit_of_parameter
from mbkin.studies.samplers import unit_sample

FORMAT = 1
METADATA_KEY, NEAR_SINGULAR_KEY = b"mbkin.study", b"mbkin.near_singular"
_LONGEST_METADATA = 1_000_000  # characters. Parquet readers refuse a very long footer.


def arrow() -> tuple[Any, Any]:
    """pyarrow and its Parquet module."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError('a study needs pyarrow. In a clone of mbkin, run: pip install ".[studies]"') from None
    return pyarrow, pyarrow.parquet


class StudyDefinition(NamedTuple):
    """`ranges` holds each parameter's label, qualified path, and lowest and highest value."""

    format: int
    model: dict[str, Any]
    inputs: dict[str, list[float]]
    ranges: list[list[Any]]
    outputs: list[str]
    sample: str
    size: int  # designs; or levels, for a grid
    seed: int
    formulation: str
    designs_a_part: int

    @property
    def text(self) -> str:
        return json.dumps(self._asdict())

    @property
    def designs(self) -> int:
        return self.size ** len(self.ranges) if self.sample == "grid" else self.size

    @property
    def parts(self) -> int:
        return -(-self.designs // self.designs_a_part)

    def designs_of(self, part: int) -> range:
        return range(part * self.designs_a_part, min((part + 1) * self.designs_a_part, self.designs))


@lru_cache(maxsize=4)
def definition_metadata(text: str) -> bytes:
    """The definition as each part's metadata stores it. If it is long, a hash replaces its inputs."""
    if len(text) > _LONGEST_METADATA:
        text = json.dumps(json.loads(text) | {"inputs": None, "sha256": hashlib.sha256(text.encode()).hexdigest()})
    return text.encode()


@lru_cache(maxsize=4)
def _parsed(text: str) -> tuple[StudyDefinition, Mechanism, Drive]:
    definition = StudyDefinition(**json.loads(text))
    mechanism = Mechanism.model_validate(definition.model)
    return definition, mechanism, drive_of(mechanism, definition.inputs)


def run_part(text: str, part: int, release: str) -> bytes:
    """One part's Parquet file, with a row for each pose of each design. It depends on nothing but the arguments."""
    if release != __version__:
        raise InputError(
            f"a worker has mbkin {__version__}, but the study runs in {release}. Install that on every worker."
        )
    pyarrow, parquet = arrow()
    definition, mechanism, drive = _parsed(text)
    designs, rows = definition.designs_of(part), len(drive.targets)
    wanted = out.wanted(mechanism, definition.outputs, "of")
    shares = unit_sample(definition.sample, designs, definition.size, len(definition.ranges), definition.seed)
    columns = {
        parse(mechanism, path): (1 - share) * low + share * high
        for (_, path, low, high), share in zip(definition.ranges, shares.T, strict=True)
    }
    labels, units = out.labels_of(wanted)
    values, solved = np.empty((len(designs), rows, len(labels))), np.zeros((len(designs), rows), dtype=bool)
    is_close = np.zeros(len(designs), dtype=bool)

    def take(place: slice, block: DesignBlock) -> None:
        solved[place], values[place], is_close[place] = block.solved, block.values(wanted), block.near_singular

    each_design(mechanism, drive, columns, take, definition.formulation, threads=1)

    linkage, count = linkage_of(mechanism), len(designs)
    table = [("design", np.repeat(np.array(designs), rows)), ("row", np.tile(np.arange(rows), count))]
    for (label, *_), (parameter, column) in zip(definition.ranges, columns.items(), strict=True):
        table.append((with_unit(label, unit_of_parameter(mechanism, parameter)), np.repeat(column, rows)))
    for name, asked in drive.given(mechanism.drivers).items():
        if name not in labels:
            table.append((with_unit(name, unit_of(linkage, name)), np.tile(asked, count)))
    repeating = [name for name, _ in table]
    table += [(name, values[..., i].ravel()) for i, name in enumerate(map(with_unit, labels, units))]
    table.append(("solved", solved.ravel()))
    if len(dict(table)) < len(table):
        raise InputError("two of the study's columns would have one name. Qualify the parameter, as in bodies.rod.B.")

    locked = count - solved.all(axis=1).sum()
    metadata = {METADATA_KEY: definition_metadata(text), b"mbkin.part": str(part), b"mbkin.locked": str(locked)}
    if is_close.any():
        metadata[NEAR_SINGULAR_KEY] = np.packbits(is_close).tobytes().hex()
    stream = pyarrow.BufferOutputStream()
    parquet.write_table(
        pyarrow.table(dict(table), metadata=metadata), stream, use_dictionary=repeating, write_page_checksum=True
    )
    return stream.getvalue().to_pybytes()
