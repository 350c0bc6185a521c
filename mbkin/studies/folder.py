"""A study's folder: its definition, and a Parquet file for each part that is finished.

Each file is written atomically.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mbkin.errors import FileError, InputError, listing
from mbkin.geometry.vectors import Array
from mbkin.io.tables import DataFrame
from mbkin.io.text import PathLike, is_scratch, replacing, write_text
from mbkin.mechanism import Mechanism
from mbkin.studies.definition import (
    FORMAT,
    METADATA_KEY,
    NEAR_SINGULAR_KEY,
    StudyDefinition,
    arrow,
    definition_metadata,
)

# Parquet readers skip names that start with an underscore, so they can read the folder as one table.
_DEFINITION_FILE = "_study.json"


def _read_definition(folder: Path) -> StudyDefinition:
    try:
        fields = json.loads((folder / _DEFINITION_FILE).read_text(encoding="utf-8"))
        if fields["format"] != FORMAT:
            raise InputError(
                f"{folder} holds a study of format {fields['format']}, but this mbkin reads format {FORMAT}"
            )
        return StudyDefinition(**fields)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder} holds no study that can be read ({_DEFINITION_FILE}: {getattr(error, 'strerror', error)})"
        ) from None


def _opened(path: Path) -> Any:
    """Open a part. The string limit is raised, since its metadata may hold a long definition."""
    return arrow()[1].ParquetFile(path, page_checksum_verification=True, thrift_string_size_limit=2**31 - 1)


def _verified_metadata(path: Path) -> dict[bytes, bytes] | None:
    """None if the file is damaged. Its pages have checksums, and its footer holds the metadata twice."""
    try:
        with _opened(path) as file:
            metadata, copy = file.schema_arrow.metadata or {}, file.metadata.metadata or {}
            rows = sum(len(batch) for batch in file.iter_batches())
            return metadata if rows == file.metadata.num_rows and metadata.items() <= copy.items() else None
    except (OSError, ValueError, arrow()[0].ArrowException):
        return None


def _near_singular_bits(metadata: dict[bytes, bytes]) -> bytes:
    return bytes.fromhex(metadata.get(NEAR_SINGULAR_KEY, b"").decode())


class _Part(NamedTuple):
    """A finished part: how many of its designs lock up, and a bit for each that comes close to a singular pose."""

    number: int
    locked: int
    near_singular: bytes


class Study:
    """The study in a folder, finished or not."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self._definition = _read_definition(self.folder)
        self.designs, self.seed = self._definition.designs, self._definition.seed
        self._valid_metadata = (text := self._definition.text).encode(), definition_metadata(text)
        self._checked: dict[tuple[Path, int, int], _Part | None] = {}

    @property
    def mechanism(self) -> Mechanism:
        return Mechanism.model_validate(self._definition.model)

    def _path(self, part: int) -> Path:
        return self.folder / f"part-{part:07d}.parquet"

    def _finished(self) -> dict[int, _Part]:
        """The parts that are there, by number. A damaged file counts as missing."""
        found = {}
        for path in sorted(self.folder.glob("*.parquet")):
            if not is_scratch(path) and (summary := self._part_summary(path)):
                found[summary.number] = summary
        return found

    def _part_summary(self, path: Path) -> _Part | None:
        """A file's part, if it is whole. It is read again only if it changes."""
        try:
            state = path, (status := path.stat()).st_size, status.st_mtime_ns
        except OSError:
            return None
        if state not in self._checked:
            self._checked[state] = (
                None if (metadata := _verified_metadata(path)) is None else self._checked_summary(path, metadata)
            )
        return self._checked[state]

    def _checked_summary(self, path: Path, metadata: dict[bytes, bytes]) -> _Part:
        if metadata.get(METADATA_KEY) not in self._valid_metadata or path != self._path(int(metadata[b"mbkin.part"])):
            raise InputError(f"{path} is no part of the study in that folder. Move it away.")
        return _Part(int(metadata[b"mbkin.part"]), int(metadata[b"mbkin.locked"]), _near_singular_bits(metadata))

    @property
    def done(self) -> int:
        """How many designs are finished."""
        return sum(len(self._definition.designs_of(part)) for part in self._finished())

    @property
    def locked(self) -> int:
        """How many of those fail in some row."""
        return sum(part.locked for part in self._finished().values())

    @property
    def near_singular(self) -> Array:
        """The numbers of the finished designs that pass a change point, or come close to a singular pose."""
        found = [np.zeros(0, dtype=int)]
        for number, _, bits in self._finished().values():
            first = self._definition.designs_of(number).start
            found.append(first + np.flatnonzero(np.unpackbits(np.frombuffer(bits, np.uint8))))
        return np.concatenate(found)

    def __repr__(self) -> str:
        return f"<Study in {self.folder}: {self.done:,} of {self.designs:,} designs done; {self.locked:,} lock up>"

    def to_dataframe(self, columns: list[str] | None = None) -> DataFrame:
        """Every pose of every design, in memory. For more than fits, read the folder with pyarrow or Dask."""
        paths = [self._path(part) for part in range(self._definition.parts)]
        if damaged := [path.name for path in paths if path.exists() and not self._part_summary(path)]:
            raise InputError(f"damaged in {self.folder}: {listing(damaged)}. Run the study again to mend that.")
        if self.done < self.designs:
            raise InputError(
                f"only {self.done:,} of the study's {self.designs:,} designs are done. Run it again to resume."
            )
        tables = []
        for path in paths:
            with _opened(path) as file:
                if unknown := set(columns or ()) - set(names := file.schema_arrow.names):
                    raise InputError(f"the study has no column {listing(sorted(unknown))}. It has {listing(names)}.")
                tables.append(
                    file.read(columns).select(names if columns is None else columns).replace_schema_metadata()
                )
        return arrow()[0].concat_tables(tables).to_pandas()


def near_singular_count(study: Study) -> int:
    """Of a study whose parts have just been written or checked, so their footers are enough."""
    count = 0
    for part in range(study._definition.parts):
        with _opened(study._path(part)) as file:
            count += int.from_bytes(_near_singular_bits(file.schema_arrow.metadata)).bit_count()
    return count


class StudyWriter(Study):
    """A study that is being run. Its folder is made if need be, and refused if it holds anything else."""

    def __init__(self, folder: PathLike, definition: StudyDefinition) -> None:
        path = Path(folder)
        try:
            path.mkdir(parents=True, exist_ok=True)
            contents = list(path.iterdir())
        except OSError as error:
            raise FileError(f"{path}: cannot use it as the study's folder: {error.strerror}") from None
        if not (path / _DEFINITION_FILE).exists():
            if not all(map(is_scratch, contents)):
                raise InputError(f"{path} holds other files. A study needs a new or empty folder.")
            write_text(path / _DEFINITION_FILE, definition.text)
        super().__init__(path)
        self.definition = self._definition  # the stored one, whose parts may have another size
        if differing := [name for name in StudyDefinition._fields if _differs(definition, self._definition, name)]:
            raise InputError(f"{path} holds a different study: its {listing(differing)} differ(s). Use another folder.")

    def missing(self) -> list[int]:
        finished = self._finished()
        return [part for part in range(self._definition.parts) if part not in finished]

    def write_part(self, part: int, content: bytes) -> None:
        try:
            with replacing(self._path(part)) as scratch:
                scratch.write_bytes(content)
        except FileError:
            if not self._part_summary(self._path(part)):  # or else another run has finished the study, and cleared up
                raise

    def clear_up(self) -> None:
        """Remove the scratch files of killed runs. Until all parts are there, one could be a running job's."""
        for leftover in filter(is_scratch, self.folder.iterdir()):
            with suppress(OSError):
                leftover.unlink()


def _differs(new: StudyDefinition, stored: StudyDefinition, field: str) -> bool:
    ours: Any = getattr(new, field)
    if field == "model":  # compared as models, since a later release may serialise one differently
        return Mechanism.model_validate(ours) != Mechanism.model_validate(stored.model)
    return field != "designs_a_part" and ours != getattr(stored, field)
