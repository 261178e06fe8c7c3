"""Runs independent tasks here or on a Dask cluster, and keeps each result so that an interrupted run resumes."""

from __future__ import annotations

import dataclasses
import getpass
import hashlib
import os
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.progress import Event, Progress

Arrays = dict[str, np.ndarray]
Solver = Callable[[Any, Progress], Arrays]

_CONNECTION_SECONDS = 10
_POLL_SECONDS = 0.1
# Raised whenever a change to the solvers makes kept results out of date.
_CACHE_VERSION = 4


@dataclasses.dataclass(frozen=True)
class Workplace:
    """`scheduler` is a Dask address such as tcp://host:8786; `folder` is where finished tiles are kept."""

    scheduler: str | None = None
    folder: str | None = None


def fingerprint(*things: Any) -> str:
    """Changes with any value in the arrays, numbers and dataclasses given."""
    digest = hashlib.sha256(str(_CACHE_VERSION).encode())

    def add(thing: Any) -> None:
        if isinstance(thing, np.ndarray):
            digest.update(repr(thing.shape).encode() + thing.tobytes())
        elif dataclasses.is_dataclass(thing):
            add([type(thing).__name__, *(getattr(thing, field.name) for field in dataclasses.fields(thing))])
        elif isinstance(thing, (list, tuple)):
            for item in thing:
                add(item)
        elif not callable(thing):
            digest.update(repr(thing).encode() + b";")

    add(things)
    return digest.hexdigest()[:20]


class TaskRunner:
    """Results are files named after their task, in a folder named after the run's `key`."""

    def __init__(self, workplace: Workplace, key: str, client: Any) -> None:
        self._client = client
        self._keep = workplace.folder is not None
        base = Path(workplace.folder or Path(tempfile.gettempdir(), f"geoinvert-tiles-{getpass.getuser()}"))
        self.folder = base / key
        try:
            base.mkdir(mode=0o777 if self._keep else 0o700, parents=True, exist_ok=True)
            self.folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
        except OSError as error:
            raise InputError(
                f"WORK_FOLDER ({base}) cannot be written ({error.strerror}): choose another folder."
            ) from None

    def load(self, name: str) -> Arrays | None:
        try:
            with np.load(self.folder / f"{name}.npz") as kept:
                return dict(kept)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def keep(self, name: str, arrays: Arrays) -> None:
        partial = self.folder / f"{name}.{os.getpid()}.partial"
        with partial.open("wb") as file:
            np.savez(file, **arrays)
        partial.replace(self.folder / f"{name}.npz")

    def run(self, solver: Solver, tasks: Mapping[str, Callable[[], Any]], progress: Progress) -> None:
        """Each task is built only when its turn comes. Afterwards `load` gives its result."""
        waiting = [name for name in tasks if self.load(name) is None]
        if len(waiting) < len(tasks):
            progress.note(f"{len(tasks) - len(waiting)} of {len(tasks)} tiles are taken from an earlier run.")
        built = ((name, tasks[name]()) for name in waiting)
        if self._client is None:
            stages = (progress.part(n / len(waiting), (n + 1) / len(waiting)).quiet() for n in range(len(waiting)))
            results: Iterable[tuple[str, Arrays]] = (
                (name, solver(task, stage)) for (name, task), stage in zip(built, stages)
            )
        else:
            results = self._run_on_cluster(solver, built, progress)
        for done, (name, arrays) in enumerate(results, start=1):
            self.keep(name, arrays)
            progress.step(f"Finished {name} ({done} of {len(waiting)}).")
            progress.update(done / len(waiting))

    def _run_on_cluster(
        self, solver: Solver, tasks: Iterator[tuple[str, Any]], progress: Progress
    ) -> Iterator[tuple[str, Arrays]]:
        running: dict[str, Any] = {}
        more, warned = True, False
        while more or running:
            threads = sum(self._client.nthreads().values())
            if not threads and not warned:
                progress.warn("The cluster has no workers: waiting for one to join.")
            warned = not threads
            while more and len(running) <= 2 * threads:
                name, task = next(tasks, ("", None))
                if more := bool(name):
                    running[name] = self._client.submit(_solve_on_worker, solver, task, pure=False)
            for name in [name for name, future in running.items() if future.done()]:
                yield name, _result_of(running.pop(name))
            progress.check()
            time.sleep(_POLL_SECONDS)

    def tidy(self) -> None:
        """After a finished run. Tiles in a folder that the user chose stay."""
        if not self._keep:
            for file in self.folder.iterdir():
                file.unlink()
            with suppress(OSError):
                self.folder.rmdir()


def _solve_on_worker(solver: Solver, task: Any) -> Arrays:
    return solver(task, Progress(_stop_if_released()))


def _stop_if_released() -> Callable[[Event], bool]:
    """Dask cannot interrupt a thread, so a task looks for itself whether it is still wanted."""
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    return lambda _event: getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled"


def _result_of(future: Any) -> Arrays:
    try:
        return dict(future.result())
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"A worker at SCHEDULER failed ({type(error).__name__}: {str(error)[:200]}): check that every worker has "
            "this version of geoinvert installed and enough memory, then run again to resume."
        ) from None


@contextmanager
def connect(workplace: Workplace, progress: Progress) -> Iterator[Any]:
    """A Dask client, or None to work here."""
    if not workplace.scheduler:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "SCHEDULER needs the Python package 'distributed': install it, or leave SCHEDULER empty."
        ) from None
    if __name__.partition(".")[0] != "geoinvert":
        raise InputError(
            "SCHEDULER needs the plugin's folder to be named geoinvert, as the workers' package is: rename it."
        )

    client, deadline = None, time.monotonic() + _CONNECTION_SECONDS
    try:
        while client is None:
            progress.check()
            try:
                # In short tries, so that the wait can be cancelled.
                client = Client(workplace.scheduler, timeout=1, set_as_default=False)
            except OSError:
                if time.monotonic() > deadline:
                    raise
        progress.note(f"Connected to a cluster with {len(client.nthreads())} workers.")
    except (OSError, ValueError):
        raise InputError(
            f"SCHEDULER ({workplace.scheduler}) does not answer: give the address that `dask scheduler` prints, or "
            "leave it empty."
        ) from None
    with client:
        yield client
