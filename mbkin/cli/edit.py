"""The edit command."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

import mbkin
from mbkin.cli.display import say
from mbkin.cli.options import option
from mbkin.cli.suspension import HardpointOptions
from mbkin.errors import MbkinError
from mbkin.io.documents import parse_document
from mbkin.io.text import MODEL_SUFFIXES, read_text


@dataclass(frozen=True)
class AnyFile(HardpointOptions):
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="Hardpoints or a model; with none, the samples.")] = (
        None  # type: ignore[assignment]
    )

    def is_model(self) -> bool:
        with suppress(MbkinError, TypeError):  # reading it as hardpoints says what is wrong
            is_document = self.file.suffix.lower() in MODEL_SUFFIXES
            return is_document and "bodies" in parse_document(read_text(self.file, self.encoding), "").data
        return False


def edit(
    source: AnyFile,
    targets: Annotated[Path | None, option("FILE.yaml", "Targets to show, and the points that may vary.")] = None,
    port: Annotated[int, option("NUMBER", "The port to listen on; by default any that is free.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Drag points in the browser, and watch the curves follow. Ctrl-C ends it, and unsaved work is kept.

    For example: mbkin edit front.csv
    """
    from mbkin.editor.server import serve
    from mbkin.editor.state import Editor

    editor = None
    if source.file is not None:
        stated = mbkin.Targets.load(targets) if targets else None
        design = mbkin.load(source.file, encoding=source.encoding) if source.is_model() else source.build_for(stated)
        editor = Editor(design, source.file.name, source.file, stated)
    serve(editor, port, not no_browser, lambda address: say(address, flush=True))
