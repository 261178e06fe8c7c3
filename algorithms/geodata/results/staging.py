"""Outputs are written beside their destinations and moved there together, so a run that fails changes nothing."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path

from ...core.errors import InputError

# What GDAL and SQLite keep beside a file, and would wrongly apply to the one that replaces it.
_STALE_ENDINGS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm")
_STALE_SHAPEFILE_PARTS = (".prj", ".qpj", ".qix", ".sbn", ".sbx", ".cpg")


class Staging:
    """A context: leaving it without `commit` removes all that was written."""

    def __init__(self) -> None:
        self._staged: dict[Path, tuple[str, Path]] = {}

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, *_: object) -> None:
        for _name, folder in self._staged.values():
            shutil.rmtree(folder, ignore_errors=True)

    def reserve(self, destination: str | Path, name: str, is_folder: bool = False) -> Path:
        """Where to write the output that the parameter `name` wants at `destination`; files beside it go along."""
        target = Path(destination).resolve()
        if target in self._staged:
            raise InputError(f"{name} and {self._staged[target][0]} are the same file: give each its own.")
        try:
            if target.exists() and (target.is_dir() != is_folder or not os.access(target, os.W_OK)):
                raise OSError(0, "a folder has that name" if target.is_dir() and not is_folder else "it is protected")
            folder = Path(tempfile.mkdtemp(prefix=".geoinvert-", dir=target.parent))
            self._staged[target] = (name, folder)
            if is_folder:
                (folder / target.name).mkdir()
        except OSError as error:
            raise _unwritable(name, destination, error) from None
        return folder / target.name

    def commit(self) -> None:
        moves = [
            (name, file, target.parent / file.relative_to(folder))
            for target, (name, folder) in self._staged.items()
            for file in sorted(folder.rglob("*"))
            if file.is_file()
        ]
        stale = [path for _, _, target in moves for path in _left_over_by(target)]
        spare = {name: folder / ".replaced" for name, folder in self._staged.values()}
        done: list[tuple[Path, Path]] = []
        name, target = "An output", Path()
        try:
            # Old files step aside first: where one is locked, as open files are on Windows, all can still be put back.
            for index, (name, _, target) in enumerate(moves):
                if target.exists():
                    spare[name].mkdir(exist_ok=True)
                    done.append((target.replace(spare[name] / str(index)), target))
            for path in stale:
                path.unlink(missing_ok=True)
            for name, file, target in moves:  # noqa: B007 - the name is for the message
                target.parent.mkdir(exist_ok=True)
                done.append((file.replace(target), file))
        except OSError as error:
            for moved, back in reversed(done):
                moved.replace(back)
            raise _unwritable(name, target, error) from None


def _left_over_by(target: Path) -> list[Path]:
    parts = [target.with_suffix(suffix) for suffix in _STALE_SHAPEFILE_PARTS if target.suffix.lower() == ".shp"]
    return [*parts, *(target.with_name(target.name + ending) for ending in _STALE_ENDINGS)]


def _unwritable(name: str, destination: str | Path, error: OSError) -> InputError:
    reason = "its folder does not exist" if isinstance(error, FileNotFoundError) else str(error.strerror).lower()
    return InputError(f"{name} cannot be written to {destination} ({reason}): choose another place or name.")
