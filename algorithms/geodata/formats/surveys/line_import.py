"""Tells the formats of line data apart by their content, and reads any of them as points."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....core.progress import SILENT, Progress
from ...crs.projection import describe
from ...layers.table import Table
from ..dummies import without_dummies
from ..text.columns import Source, collect
from ..text.lines import TextFile
from .aseg_gdf2 import companion, is_definition, open_gdf2
from .column_names import coordinate_pairs, line_column
from .delimited import open_delimited
from .ubc_observations import open_ubc


@dataclass(frozen=True)
class LineImport:
    """Each field is the toolbox parameter of that name; `decimal_mark` is "." or ","."""

    crs: str = ""
    x_field: str | None = None
    y_field: str | None = None
    line_field: str | None = None
    decimal_mark: str | None = None
    encoding: str | None = None


def _open(path: Path, encoding: str | None, progress: Progress) -> Source:
    file = TextFile(path, encoding, progress)
    if is_definition(next((line for _, line in file if line.strip()), "")):
        data = companion(path, ".dat")
        if data is None or data == path:
            raise file.error(
                None, "it defines ASEG-GDF2 fields, but no .dat file of that name lies beside it: put them together."
            )
        return open_gdf2(file, TextFile(data, encoding, progress))
    if path.suffix.lower() == ".dat" and (definition := companion(path, ".dfn")):
        return open_gdf2(TextFile(definition, encoding, progress.part(0, 0)), file)
    return open_ubc(file) or open_delimited(file)


def _named(names: list[str], wanted: str, parameter: str) -> str:
    """By name in any letter case, or by its number from 1."""
    by_key = {
        **{str(index): name for index, name in enumerate(names, start=1)},
        **{name.lower(): name for name in names},
    }
    if wanted.strip().lower() not in by_key:
        raise InputError(
            f"{parameter} names “{wanted}”, which the file does not have: choose one of {', '.join(names[:40])}."
        )
    return by_key[wanted.strip().lower()]


def _coordinates(source: Source, options: LineImport) -> tuple[str, str]:
    names = [column.name for column in source.columns]
    pairs = coordinate_pairs(names)
    in_degrees = bool(options.crs) and describe(options.crs).on_earth and not describe(options.crs).is_projected
    preferred = ("geographic", "projected") if in_degrees else ("projected", "geographic")
    found = source.coordinates or next((pairs[kind] for kind in preferred if kind in pairs), (None, None))
    x = _named(names, options.x_field, "X_FIELD") if options.x_field else found[0]
    y = _named(names, options.y_field, "Y_FIELD") if options.y_field else found[1]
    if x is None or y is None or x == y:
        raise InputError(
            f"The coordinate columns of {source.file.path.name} are not known: set X_FIELD and Y_FIELD to two of "
            f"{', '.join(names[:40])}."
        )
    if (x, y) == pairs.get("geographic") and options.crs and not in_degrees:
        raise InputError(
            f"CRS is {describe(options.crs).name}, but {x} and {y} are in degrees: choose their geographic CRS, such "
            "as EPSG:4326."
        )
    return x, y


def import_lines(path: str | Path, options: LineImport | None = None, progress: Progress = SILENT) -> Table:
    """Every column of the file, and `line` where it has lines. Rows without coordinates have no geometry."""
    options = options or LineImport()
    source = _open(Path(path), options.encoding, progress)
    names = [column.name for column in source.columns]
    x_name, y_name = _coordinates(source, options)
    line = _named(names, options.line_field, "LINE_FIELD") if options.line_field else line_column(names)
    columns = collect(source, (x_name, y_name), (line or "",), options.decimal_mark)
    x, y = (without_dummies(np.ma.filled(columns[name].astype(float), np.nan)) for name in (x_name, y_name))
    placed = np.isfinite(x) & np.isfinite(y)
    if not placed.any():
        raise source.file.error(
            None, f"the columns {x_name} and {y_name} are empty: choose others with X_FIELD and Y_FIELD."
        )
    if (
        options.crs
        and describe(options.crs).on_earth
        and not describe(options.crs).is_projected
        and np.abs(y[placed]).max() > 90
    ):
        raise InputError(
            f"CRS is in degrees, but {y_name} reaches {np.abs(y[placed]).max():,.0f}: choose the projected CRS of the "
            "file."
        )
    if line is not None and line != "line":
        labels = columns[line]
        # A field that is only called line in other letters is replaced if it is the one chosen, and else moved aside.
        columns = {
            name + "_2" * (name.lower() == "line"): values
            for name, values in columns.items()
            if name != line or name.lower() != "line"
        }
        columns = {"line": labels, **columns}

    lines = f", lines from {line}" if line else ""
    progress.note(f"Read {len(x):,} rows of {source.format_name}: coordinates from {x_name} and {y_name}{lines}.")
    for note in source.notes:
        progress.note(note)
    if not placed.all():
        progress.warn(f"{(~placed).sum():,} rows have no coordinates; they are kept without a geometry.")
    if not options.crs:
        progress.warn(
            f"{source.file.path.name} states no CRS and none was given, so the layer has none: set CRS to place it on "
            "the map."
        )
    return Table.of_points(x, y, options.crs, columns)
