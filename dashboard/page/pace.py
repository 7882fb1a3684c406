"""Holding a playing model to the frames that the server can draw and the browser can show."""

import threading
import time

_PERIOD = 0.021  # seconds from one frame to the next, at least
_BREATH = 0.002  # seconds after a frame, in which clicks and other tabs get their turn
_FRAMES_PER_RECEIPT = 24
_MOST_AWAITED = 1  # receipts
_PATIENCE = 1.0  # seconds


class Pace:
    """Solara gives up if a page changes while it is drawn, and a browser freezes if frames pile up unread."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._drawing, self._frames, self._received = False, 0, 0
        self._next_step = self._last_step = 0.0

    def begin_frame(self) -> int:
        """Hold the model back, and return the number that the browser should acknowledge."""
        with self._changed:
            self._drawing, self._frames = True, self._frames + 1
            return self._frames // _FRAMES_PER_RECEIPT

    def end_frame(self) -> None:
        """Let the model go on."""
        with self._changed:
            self._drawing = False
            self._next_step = max(self._last_step + _PERIOD, time.monotonic() + _BREATH)
            self._changed.notify_all()

    def acknowledge(self, receipt: int) -> None:
        """Note how far the browser has come."""
        with self._changed:
            self._received = receipt
            self._changed.notify_all()

    def wait(self) -> None:
        """Wait for a step's turn. Only the first after a frame waits, so that several steps a frame stay quick."""
        with self._changed:
            self._changed.wait_for(self._is_clear, _PATIENCE)
        time.sleep(max(0, self._next_step - time.monotonic()))
        self._last_step = time.monotonic()

    def _is_clear(self) -> bool:
        return not self._drawing and self._frames // _FRAMES_PER_RECEIPT - self._received <= _MOST_AWAITED
