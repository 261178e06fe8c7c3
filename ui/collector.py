"""Keeps Python's garbage collector off the threads that run our algorithms.

A closed dialog lingers in reference cycles. Collected on a background thread, its Qt objects crash QGIS, and a long
run is where a collection is most likely to start. So while one lasts, a timer on the main thread collects instead.
"""

from __future__ import annotations

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from qgis.PyQt.QtCore import QTimer

_INTERVAL_MS = 1000
_TICKS_BETWEEN_FULL_COLLECTIONS = 15


class _Collector:
    def __init__(self) -> None:
        self._timer: QTimer | None = None
        self._lock = threading.Lock()
        self._runs, self._ticks, self._is_holding = 0, 0, False

    def start(self) -> None:
        """On the main thread, when the plugin gets its window."""
        self._timer = QTimer()
        self._timer.timeout.connect(self._tick)
        self._timer.start(_INTERVAL_MS)

    def stop(self) -> None:
        with self._lock:
            self._timer = None
            self._release()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Round a run. Without a window, or on the main thread, nothing needs doing."""
        with self._lock:
            self._runs += 1
            if self._timer is not None and threading.current_thread() is not threading.main_thread() and gc.isenabled():
                self._is_holding = True
                gc.disable()
        try:
            yield
        finally:
            with self._lock:
                self._runs -= 1

    def _tick(self) -> None:
        with self._lock:
            if not self._runs:
                self._release()
        if self._is_holding:
            self._ticks += 1
            gc.collect(1 if self._ticks % _TICKS_BETWEEN_FULL_COLLECTIONS else 2)

    def _release(self) -> None:
        if self._is_holding:
            self._is_holding = False
            gc.enable()


COLLECTOR = _Collector()
