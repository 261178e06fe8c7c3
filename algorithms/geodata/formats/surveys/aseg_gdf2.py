"""ASEG-GDF2: a .dfn file that defines the fields, beside a .dat file of records."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

from ..text.columns import MOST_COLUMNS, Column, Rows, Source, unique_names
from ..text.lines import LONGEST_LINE, TextFile
from ..text.numbers import to_number

_DEFINITION = re.compile(r"\s*DEFN\s*\d*\s*ST\s*=\s*\w+\s*,\s*RT\s*=\s*(\w*)\s*;(.*)", re.IGNORECASE)
_FORMAT = re.compile(r"(\d{0,9})\s*([AIFEDLX])(\d{0,9})(?:\.\d+)?", re.IGNORECASE | re.ASCII)
_NULL = re.compile(r"NULL\s*=\s*([^\s,:;]+)", re.IGNORECASE)


@dataclass(frozen=True)
class _Field:
    """A `name` of "" is a spacer."""

    name: str
    width: int
    is_text: bool
    null: float | None


def companion(path: Path, suffix: str) -> Path | None:
    """The file of the same name with this ending, in any letter case."""
    wanted = (path.stem + suffix).lower()
    try:
        return next((other for other in sorted(path.parent.iterdir()) if other.name.lower() == wanted), None)
    except OSError:
        return None


def is_definition(first_line: str) -> bool:
    return first_line.lstrip().upper().startswith("DEFN")


def open_gdf2(definition: TextFile, data: TextFile) -> Source:
    records = _read_definition(definition)
    kind = max((name for name in records if name != "COMM"), key=lambda name: len(records[name]), default=None)
    if kind is None or not records[kind]:
        raise definition.error(None, "it defines no data fields: get the whole .dfn file.")
    named = [field for field in records[kind] if field.name]
    columns = [
        Column(name, field.is_text, () if field.null is None else (field.null,))
        for name, field in zip(unique_names([field.name for field in named]), named)
    ]
    others = tuple({name for name in records if name and name != kind} | {"COMM"})
    return Source(data, columns, lambda: _rows(data, records[kind], others), "ASEG-GDF2")


def _read_definition(file: TextFile) -> dict[str, list[_Field]]:
    """The fields of each type of record, with arrays spelt out."""
    records: dict[str, list[_Field]] = {}
    for number, line in file:
        if not line.strip():
            continue
        if (match := _DEFINITION.fullmatch(line)) is None:
            if is_definition(line):
                raise file.error(number, "this definition cannot be read: the file is cut short or damaged there.")
            continue
        for index, part in enumerate(match[2].split(";")):
            name, _, rest = (text.strip() for text in part.partition(":"))
            if name.upper().replace(" ", "") == "ENDDEFN":
                return records
            form = _FORMAT.fullmatch(re.split(r"[:,]", rest, maxsplit=1)[0].strip())
            if form is None or not (form[3] or form[2] in "Xx"):
                if index or not part.strip():
                    continue  # a semicolon within a description
                raise file.error(
                    number,
                    f"the field “{name[:40]}” has no format such as F10.2: the file is cut short or damaged there.",
                )
            fields, count, width = records.setdefault(match[1].upper(), []), int(form[1] or 1), int(form[3] or 1)
            if form[2] in "Xx":
                fields.append(_Field("", count * width, True, None))
                continue
            if len(fields) + count > MOST_COLUMNS or not 0 < count * width <= LONGEST_LINE:
                raise file.error(
                    number,
                    f"the field “{name[:40]}” is empty, or takes the record past the limit of {MOST_COLUMNS:,} "
                    "columns.",
                )
            null = _NULL.search(rest)
            name, _, start = name.partition("*")
            first = int(start) if start.isascii() and start.isdigit() else 1
            names = [name] if count == 1 and not start else [f"{name}_{first + offset}" for offset in range(count)]
            fields += [
                _Field(each, width, form[2] in "AaLl", to_number(null[1], ".") if null else None) for each in names
            ]
    return records


def _rows(file: TextFile, fields: list[_Field], other_records: tuple[str, ...]) -> Rows:
    """Records have fixed widths, by the standard; some are delimited by tabs or spaces instead."""
    edges = [0, *itertools.accumulate(field.width for field in fields)]
    spans = [slice(start, stop) for field, start, stop in zip(fields, edges, edges[1:]) if field.name]
    shortest = spans[-1].start if fields[-1].is_text else spans[-1].stop
    is_fixed, stub = None, None
    for number, line in file:
        if not line.strip() or line.startswith(other_records):
            continue
        if stub:
            raise file.error(stub, "this record has only its first field: the file is damaged there.")
        fits = "\t" not in line and len(line.rstrip()) <= edges[-1] and len(line) >= shortest
        cells = (
            [line[span] for span in spans]
            if fits and is_fixed is not False
            else line.rstrip(" ").split("\t")
            if "\t" in line
            else line.split()
        )
        if is_fixed is None:
            # Widths that cut through the words of a line which has the right number of them are not its layout.
            cuts_words = any(
                " " in cell.strip()
                for cell, field in zip(cells, (field for field in fields if field.name))
                if not field.is_text
            )
            is_fixed = fits and not (cuts_words and len(line.split()) == len(spans))
            cells = cells if is_fixed or not fits else line.split()
        if len(line.rstrip()) <= spans[0].stop and len(cells) < len(spans):
            stub = number
        elif len(cells) != len(spans) or (is_fixed and not fits):
            found = f"{len(line)} characters, not {edges[-1]}" if is_fixed else f"{len(cells)} values, not {len(spans)}"
            raise file.error(
                number, f"this record has {found} as its .dfn file says: the file is cut short or damaged there."
            )
        else:
            yield number, cells
    if stub:
        file.progress.warn(
            str(file.error(stub, "the last record has only its first field and is skipped: the file may be cut short."))
        )
