"""The line that shows how far a long call has got."""

import sys
import time

WIDTH = 78


class Progress:
    """Rewrites one line in a terminal or a notebook. Elsewhere it adds a line now and then."""

    def __init__(self) -> None:
        self._is_live = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self._due = time.monotonic() + (0.5 if self._is_live else 2.0)
        self._message = "working"
        self._is_shown = False

    def show(self, message: str | None) -> None:
        """Takes the latest message, if there is a new one, and shows it when that is due."""
        self._message = message or self._message
        if time.monotonic() < self._due or sys.stderr is None:
            return
        self._due = time.monotonic() + (0.2 if self._is_live else 5.0)
        self._is_shown = self._is_live
        sys.stderr.write(f"\r{self._message:{WIDTH}.{WIDTH}}" if self._is_live else f"{self._message}\n")
        sys.stderr.flush()

    def clear(self) -> None:
        """Wipes the line."""
        if self._is_shown:
            sys.stderr.write(f"\r{'':{WIDTH}}\r")
            sys.stderr.flush()
