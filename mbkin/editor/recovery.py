"""Unsaved work, kept in the user's state folder so that it outlives the server."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from mbkin.errors import MbkinError
from mbkin.io.text import write_text


def state_folder() -> Path:
    if chosen := os.environ.get("MBKIN_STATE_DIR"):
        return Path(chosen)
    return (
        Path(os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state")
        / "mbkin"
    )


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:32]


class Recovery:
    """The recovery file for one `file`. `opened` is a digest of its design, so that each version has its own."""

    def __init__(self, file: str, opened: str) -> None:
        self.path = state_folder() / f"edit-{digest(file)}-{opened}.json"
        others = self.path.parent.glob(f"edit-{digest(file)}-*.json")
        self.source = self.path if self.path.exists() else max(others, key=os.path.getmtime, default=None)

    def keep(self, data: dict[str, Any]) -> None:
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_text(self.path, json.dumps(data))

    def kept(self) -> dict[str, Any] | None:
        with suppress(OSError, ValueError, MbkinError):
            return dict(json.loads((self.source or self.path).read_text(encoding="utf-8")))
        return None

    def set_aside(self) -> Path:
        """Rename an unreadable recovery file, so that it is not overwritten."""
        return (self.source or self.path).replace(self.path.with_suffix(".unread"))
