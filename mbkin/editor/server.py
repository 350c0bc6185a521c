"""The editor's web server: on the loopback address alone, and closed to whoever lacks its token."""

import os
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qs

from mbkin.editor.recovery import state_folder
from mbkin.editor.state import Editor
from mbkin.errors import InputError
from mbkin.kinematics.programs import every_program
from mbkin.solver.jit import engine

HOST = "127.0.0.1"
_HEADERS = [(b"x-frame-options", b"DENY"), (b"referrer-policy", b"same-origin")]


class Guard:
    """An ASGI wrapper. The address's token sets a cookie, by which the page's own assets and socket get in."""

    def __init__(self, app: Any, token: str, port: int) -> None:
        self.app, self.token, self.host, self.cookie = app, token, f"{HOST}:{port}", f"mbkin_{port}"

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(), self.token.encode())

    def admits(self, scope: dict[str, Any]) -> bool:
        headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope["headers"]}
        if headers.get("host") != self.host or headers.get("origin", f"http://{self.host}") != f"http://{self.host}":
            return False
        if any(map(self._is_token, parse_qs(scope["query_string"].decode("latin-1")).get("token", ()))):
            return True
        # A page on another port is of the same site, so the browser would send it the cookie too.
        cookies = dict(part.strip().partition("=")[::2] for part in headers.get("cookie", "").split(";"))
        return headers.get("sec-fetch-site", "none") in ("same-origin", "none") and self._is_token(
            cookies.get(self.cookie, "")
        )

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        async def with_cookie(message: dict[str, Any]) -> None:
            if message["type"] == "http.response.start":
                cookie = f"{self.cookie}={self.token}; Path=/; HttpOnly; SameSite=Strict".encode()
                message["headers"] = [*message.get("headers", ()), *_HEADERS, (b"set-cookie", cookie)]
            await send(message)

        if scope["type"] == "lifespan" or self.admits(scope):
            await self.app(scope, receive, with_cookie)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await send({"type": "http.response.start", "status": 403, "headers": [(b"content-type", b"text/plain")]})
            await send({"type": "http.response.body", "body": b"Open the address that 'mbkin edit' printed."})


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"--port {port} cannot be used: {getattr(error, 'strerror', None) or error}") from None


def serve(editor: Editor | None, port: int, opens_browser: bool, say: Callable[[str], None]) -> None:
    """Run until Ctrl-C. With no editor, the page offers the samples."""
    os.environ["NICEGUI_STORAGE_PATH"] = str(state_folder() / "nicegui")  # or it would look in the working folder
    try:
        import uvicorn
        from fastapi import FastAPI
        from nicegui import ui
    except ImportError:
        raise InputError('the editor needs its extra. In mbkin\'s folder, run: pip install ".[editor]"') from None
    from mbkin.editor.page import Site

    listener, token, app = _listening(port), secrets.token_urlsafe(24), FastAPI(openapi_url=None)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    ui.page("/", response_timeout=120)(Site(editor).open_page)
    quiet: dict[str, Any] = {"show_welcome_message": False, "tailwind": False, "message_history_length": 0}
    ui.run_with(app, title="mbkin", reconnect_timeout=30, gzip_middleware_factory=None, **quiet)
    if engine.setting() != "python":  # small jobs run as Python in the meantime
        threading.Thread(target=engine.load, args=(every_program(), True), daemon=True).start()
    port = listener.getsockname()[1]
    say(address := f"http://{HOST}:{port}/?token={token}")
    if opens_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    config = uvicorn.Config(
        Guard(app, token, port), log_level="warning", ws_per_message_deflate=False, timeout_graceful_shutdown=1
    )
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
