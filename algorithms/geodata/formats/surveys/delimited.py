"""Delimited text, and Geosoft XYZ, which is the same with comments and line markers between the rows."""

from __future__ import annotations

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ..text.columns import Column, Rows, Source, unique_names
from ..text.lines import TextFile
from ..text.numbers import is_missing, is_number, to_number
from .column_names import coordinate_pairs, line_column

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces", ",": "commas"}
_SAMPLE_ROWS, _MOST_LEADING_LINES = 200, 20_000
_COMMENT_STARTS = ("/", "#", "!", "%")
_MARKER = re.compile(
    r"\s*(line|tie|base|test|trend|special|random)(?:[\s,;]+|(?=\d))(\S*\d[^\s,;]*)[\s,;]*", re.IGNORECASE
)
_DUMMY = re.compile(
    r"^[/#!%\s]*(?:dummy|null|nodata)(?: values?)?\b[\s/#:=]*([-+.,\deE]+)\s*$", re.IGNORECASE | re.MULTILINE
)
_FLIGHT_OR_DATE = re.compile(r"//\s*(flight|date)\s+(\S+)\s*", re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    width: int
    first_row: int
    names: list[str] | None


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return (
            [quoted or bare for quoted, bare in _WORD.findall(line)]
            if '"' in line or not line.isascii()
            else line.split()
        )
    try:
        return (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if '"' in line
            else line.split(delimiter)
        )
    except csv.Error:
        return [line]


def _records(file: TextFile) -> Iterator[tuple[int, str]]:
    """The lines that are not blank; those inside a quoted cell are joined to the line that opened it."""
    lines = iter(file)
    for number, line in lines:
        if (
            '"' in line
            and not _is_comment(line)
            and re.search(r'(?:^|[,;\t|] ?)"(?:[^"]|"")*$', line)
            and line.count('"') % 2
        ):
            for _, more in itertools.islice(lines, 100):
                line += "\n" + more
                if line.count('"') % 2 == 0:
                    break
            else:
                raise file.error(number, "a quotation mark is never closed: the file is cut short or damaged.")
        if line.strip(' \t,;|"'):
            yield number, line


def _is_comment(line: str) -> bool:
    text = line.lstrip()
    return text.startswith(_COMMENT_STARTS) and not is_missing(re.split(r"[\s,;|]", text, maxsplit=1)[0])


def _number_count(cells: Sequence[str]) -> int:
    return sum(is_number(cell) and not cell.rstrip().endswith(",") for cell in cells)


def _is_data(cells: Sequence[str]) -> bool:
    return _number_count(cells) >= 2 and not coordinate_pairs(cells)


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells = cells[:-1]
    return cells


def _find_layout(file: TextFile, sample: list[tuple[int, str]]) -> _Layout:
    """The delimiter is the one that gives most rows the same width, with the largest share of numbers in them."""
    plain = [(number, line) for number, line in sample if not _is_comment(line) and not _MARKER.fullmatch(line)]
    candidates = []
    for delimiter in _DELIMITERS:
        rows = [(number, cells) for number, line in plain if _is_data(cells := _split(line, delimiter))]
        if not rows:
            continue
        width = Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]
        even = [(number, cells) for number, cells in rows if len(cells) == width]
        first_row, names = _find_header(
            [item for item in sample if item[0] < even[0][0]], delimiter, [cells for _, cells in even]
        )
        clean = sum(_number_count(cells) + sum(map(is_missing, cells)) for _, cells in even) / width
        # With no header above them, earlier rows of other widths are damaged data, not titles.
        layout = _Layout(delimiter, width, first_row or rows[0][0], names)
        candidates.append(((bool(names and coordinate_pairs(names)), len(even), names is not None, clean), layout))
    if not candidates:
        raise file.error(
            None,
            "no rows of numbers were found in it: choose delimited text, Geosoft XYZ, ASEG-GDF2 or UBC observations.",
        )
    return max(candidates, key=lambda candidate: candidate[0])[1]


def _find_header(above: list[tuple[int, str]], delimiter: str, rows: list[list[str]]) -> tuple[int, list[str] | None]:
    """The line after the header and the names in it: the last with coordinate names, else the first of the last run."""
    width, filled = len(rows[0]), max(len(_trimmed(cells)) for cells in rows)
    candidates = []
    for number, line in above:
        text = line.lstrip().lstrip("".join(_COMMENT_STARTS)) if _is_comment(line) else line
        for cells in (_split(text, delimiter), text.split() if _is_comment(line) else []):
            is_title = sum(bool(re.search(r"\w", cell)) for cell in cells) < max(2, filled - 1)
            if (
                not is_title
                and not _is_data(cells)
                and not _MARKER.fullmatch(line)
                and (filled <= len(cells) <= width or len(_trimmed(cells)) == width)
            ):
                candidates.append((number, [*cells, *[""] * width][:width]))
                break
    named = [candidate for candidate in candidates if coordinate_pairs(candidate[1])]
    while not named and len(candidates) > 1 and candidates[-2][0] == candidates[-1][0] - 1:
        candidates.pop()  # a row of units under the names
    if not candidates:
        return 0, None
    number, names = (named or candidates)[-1]
    return number + 1, names


def _sample(file: TextFile) -> list[tuple[int, str]]:
    sample, rows = [], 0
    for number, line in itertools.islice(_records(file), _MOST_LEADING_LINES):
        sample.append((number, line))
        rows += not _is_comment(line)
        if rows >= _SAMPLE_ROWS or sum(len(text) for _, text in sample[-_SAMPLE_ROWS:]) > 300_000:
            break
    return sample


def open_delimited(file: TextFile) -> Source:
    sample = _sample(file)
    layout = _find_layout(file, sample)
    comments = "\n".join(line for _, line in sample if _is_comment(line))
    nulls = [
        number
        for text in _DUMMY.findall(comments)
        if (number := to_number(text, ".") or to_number(text, ",")) is not None
    ]
    markers = [number for number, line in sample if _MARKER.fullmatch(line)]
    # "Line 12" as a title over a table that has its own line column is no marker.
    has_markers = bool(markers) and (markers[-1] >= layout.first_row or not line_column(layout.names or []))
    is_xyz = has_markers or comments.lstrip().startswith("/")
    default_names = (
        ["X", "Y", *(f"Z{index + 1}" for index in range(layout.width - 2))] if is_xyz else [""] * layout.width
    )
    names = list(layout.names or default_names)
    while (
        not names[-1].strip()
        and layout.names
        and all(len(_trimmed(cells)) < len(names) for cells in _data_rows(sample, layout))
    ):
        names.pop()
    context = ["line", "line_type"] * has_markers
    context += [
        word
        for word in ("flight", "date")
        if any(match and match[1].lower() == word for match in map(_FLIGHT_OR_DATE.fullmatch, comments.split("\n")))
    ]
    unique = unique_names([*context, *names])
    columns = [Column(name, is_text=True) for name in unique[: len(context)]] + [
        Column(name, nulls=nulls) for name in unique[len(context) :]
    ]
    kind = "Geosoft XYZ" if is_xyz else f"text delimited by {_DELIMITERS[layout.delimiter]}"
    return Source(file, columns, lambda: _rows(file, layout, len(names), context), kind)


def _data_rows(sample: Iterable[tuple[int, str]], layout: _Layout) -> Iterator[list[str]]:
    return (
        _split(line, layout.delimiter)
        for number, line in sample
        if number >= layout.first_row and not _is_comment(line)
    )


def _rows(file: TextFile, layout: _Layout, width: int, context_names: list[str]) -> Rows:
    context = dict.fromkeys(context_names, "")
    prefix, kinds, skipped, started = list(context.values()), {}, [], False  # type: ignore[var-annotated]
    header = [name.strip() for name in (layout.names or [])[:width]]
    for number, line in _records(file):
        if not line.lstrip()[0].isdigit():
            if (marker := _MARKER.fullmatch(line)) and "line" in context:
                kind, label = marker[1].capitalize(), marker[2]
                # A tie line may have the same number as a flight line.
                context.update(line=label if kinds.setdefault(label, kind) == kind else kind[0] + label, line_type=kind)
            elif (remark := _FLIGHT_OR_DATE.fullmatch(line)) and remark[1].lower() in context:
                context[remark[1].lower()] = remark[2]
            prefix = list(context.values())
            if (marker and "line" in context) or _is_comment(line):
                continue
        if number < layout.first_row:
            continue
        cells = _split(line, layout.delimiter)
        if len(cells) != width or not started or cells[0].strip()[:1].isalpha():
            is_complete = len(cells) >= width >= len(_trimmed(cells))
            if [cell.strip() for cell in cells[:width]] == header:
                continue
            if all(map(is_missing, cells)):
                continue
            if not _number_count(cells) and not line.lstrip(' "-+')[:1].isdigit():
                skipped.append(number)
                continue
            if not is_complete:
                raise file.error(
                    number,
                    f"it has {len(_trimmed(cells))} values where the other rows have {width}: the file is cut short or "
                    "damaged there.",
                )
            cells, started = cells[:width], True
        yield number, prefix + cells if prefix else cells
    if skipped:
        file.progress.warn(
            str(
                file.error(
                    skipped[0],
                    f"this row of text and {len(skipped) - 1} more like it hold no numbers, and are skipped.",
                )
            )
        )
