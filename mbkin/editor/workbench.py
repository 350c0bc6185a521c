"""Runs the editor's changes one at a time, off the web server's thread, and tells every open page."""

import asyncio
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, Protocol, TypeVar

from mbkin.design.target_check import check_targets
from mbkin.editor import picture
from mbkin.editor.curves import curves
from mbkin.editor.state import Editor
from mbkin.errors import MbkinError

Value = TypeVar("Value")


class Listener(Protocol):
    def show(self, part: str, data: Any) -> None: ...


class Workbench:
    """Sends the curves, then the picture, then the slow results. A newer change cancels an older one's updates."""

    def __init__(self, editor: Editor) -> None:
        self.editor, self.pages = editor, list[Listener]()
        self._worker, self._latest, self._is_stopping = ThreadPoolExecutor(1), 0, False
        self.is_searching = False

    async def run(self, job: Callable[[], Value]) -> Value:
        return await asyncio.get_running_loop().run_in_executor(self._worker, job)

    def _broadcast(self, part: str, data: Any) -> None:
        for page in self.pages:
            page.show(part, data)

    def _attempt(self, change: Callable[[], object]) -> list[str]:
        """Run a change, and return its error or its warnings as messages."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                change()
            except MbkinError as error:
                return [f"Not changed: {error}"]
        return [str(warning.message) for warning in caught if warning.category is UserWarning]

    async def apply(self, change: Callable[[], object] = lambda: None, is_final: bool = True) -> None:
        """A change that is not final is one step of a drag or of a slider."""
        editor, self._latest = self.editor, (number := self._latest + 1)
        self._broadcast("busy", None)

        def first() -> dict[str, Any]:
            problems, found = self._attempt(change), curves(editor)
            if is_final:
                editor.keep()
            return found | {"problems": [*problems, *found["problems"]], "table": self._table()}

        try:
            found = await self.run(first)
        except Exception as error:  # a fault of ours must not leave old curves standing
            self._broadcast(
                "curves", {"charts": [], "statics": [], "table": [], "problems": [f"mbkin failed: {error!r}"]}
            )
            raise
        self._broadcast("curves", found | {"isCurrent": number == self._latest, "isFinal": is_final})
        if is_final:
            self._broadcast("controls", None)
        await asyncio.sleep(0.003)  # so that the curves are sent before the worker takes the interpreter again
        if number == self._latest:
            posed = await self.run(lambda: picture.shown_pose(editor))
            self._broadcast("picture", await self.run(lambda: picture.picture(editor, posed)))
        for part, job in (("arrows", lambda: picture.arrows(editor, posed)), ("targets", self._targets)):
            if is_final and number == self._latest:
                self._broadcast(part, await self.run(partial(_result_or_error, job)))

    def _table(self) -> list[dict[str, Any]]:
        free = self.editor.step.free
        return [
            {"name": name, "at": at.tolist(), "free": [name in free or f"{name}.{axis}" in free for axis in "xyz"]}
            for name, at in self.editor.table().items()
        ]

    def _targets(self) -> dict[str, Any]:
        subject, targets, _ = self.editor.step
        found = check_targets(subject.design, targets).targets if targets else {}
        return {"targets": {name: (own.wanted, own.met, own.miss, own.unit) for name, own in found.items()}}

    async def optimize(self) -> None:
        loop, start = asyncio.get_running_loop(), self.editor.step.subject

        def progress(evaluations: int, error: float) -> None:
            loop.call_soon_threadsafe(
                self._broadcast, "progress", f"Design {evaluations}: RMS error {error:.3g} tolerances"
            )
            if self._is_stopping or self.editor.subject is not start:
                raise StopIteration

        if self.is_searching:
            return
        self.is_searching, self._is_stopping = True, False
        self._broadcast("progress", "Searching")
        try:
            found = await asyncio.to_thread(self.editor.optimizer(), progress)
            await self.apply(lambda: self.editor.take(found))
            message = found.message
        except MbkinError as error:
            message = str(error)
        finally:
            self.is_searching = False
        self._broadcast("progress", message)

    def stop(self) -> None:
        self._is_stopping = True


def _result_or_error(job: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    try:
        return job()
    except MbkinError as error:
        return {"caption": str(error)}
