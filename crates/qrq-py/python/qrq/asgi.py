"""A gate as middleware for FastAPI, Starlette, Django and any other ASGI application."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, MutableMapping
from typing import Any, TypeAlias
from urllib.parse import quote

from ._convert import refusal as _refusal
from ._gate import Gate
from ._native import Permit

__all__ = ["Admission"]

_Scope: TypeAlias = MutableMapping[str, Any]
_Message: TypeAlias = MutableMapping[str, Any]
_Receive: TypeAlias = Callable[[], Awaitable[_Message]]
_Send: TypeAlias = Callable[[_Message], Awaitable[None]]
_App: TypeAlias = Callable[[_Scope, _Receive, _Send], Awaitable[None]]

_BUSY = b"The service is busy. Try again soon.\n"
# The messages that carry a response's body. Each is the last, unless it says that there is more.
_BODIES = frozenset({"http.response.body", "http.response.pathsend", "http.response.zerocopysend"})


class Admission:
    """Refuses the HTTP requests that a gate does not admit.

    A request holds its permit until the body of its response has been sent, or until the application
    returns, raises or is cancelled. Requests of no class and WebSockets pass uncounted.
    """

    def __init__(
        self,
        app: _App,
        gate: Gate,
        *,
        classify: Callable[[_Scope], str | None] | None = None,
        refusal: _App | None = None,
    ) -> None:
        """Wraps `app`.

        `classify` gives the name of a request's class from its scope, or None, in place of the rule's
        `paths`. `refusal` is the application that answers a refused request, such as one of
        Starlette's responses. The default is a 503 with `Retry-After: 1`.
        """
        if not isinstance(gate, Gate):
            raise _refusal("gate", gate, 'give a gate, such as qrq.Gate("rule.toml")')
        self.app = app
        self.gate = gate
        self._classify = classify
        self._refusal = refusal or _refuse

    async def __call__(self, scope: _Scope, receive: _Receive, send: _Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        if self._classify is None:
            # The server has decoded the path, and the gate must not do so a second time.
            permit = self.gate.admit_path(quote(scope["path"], errors="replace"))
        else:
            name = self._classify(scope)
            # An empty path has no class.
            permit = self.gate.admit_path("") if name is None else self.gate.admit(name)
        if permit is None:
            return await self._refusal(scope, receive, send)
        await self._serve(permit, scope, receive, send)

    async def _serve(self, permit: Permit, scope: _Scope, receive: _Receive, send: _Send) -> None:
        has_left = False

        async def watched_receive() -> _Message:
            nonlocal has_left
            message = await receive()
            # The application may work on after this, so the permit stays.
            has_left = has_left or message["type"] == "http.disconnect"
            return message

        async def watched_send(message: _Message) -> None:
            is_answer = not has_left and message["type"] in _BODIES and not message.get("more_body")
            await send(message)
            if is_answer:
                permit.release()

        try:
            await self.app(scope, watched_receive, watched_send)
        finally:
            permit.abandon()


async def _refuse(scope: _Scope, receive: _Receive, send: _Send) -> None:
    headers = [(b"retry-after", b"1"), (b"content-type", b"text/plain"), (b"content-length", b"%d" % len(_BUSY))]
    await send({"type": "http.response.start", "status": 503, "headers": headers})
    await send({"type": "http.response.body", "body": _BUSY})
