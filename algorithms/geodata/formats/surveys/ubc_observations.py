"""UBC-GIF gravity and magnetic observation files."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from ..text.columns import MOST_ROWS, Column, Rows, Source
from ..text.lines import TextFile
from ..text.numbers import is_number

_NAMES = ("x", "y", "elevation", "value", "error")


def words_of(file: TextFile) -> Iterator[tuple[int, list[str]]]:
    """The lines that hold anything before an exclamation mark, which starts a comment in all UBC files."""
    for number, line in file:
        if words := line.partition("!")[0].split():
            yield number, words


def open_ubc(file: TextFile) -> Source | None:
    """None if the file does not start with a count of readings, or with two lines of angles and then a count."""
    head = [
        (number, list(itertools.takewhile(is_number, words))) for number, words in itertools.islice(words_of(file), 4)
    ]
    sizes = [len(numbers) for _, numbers in head]
    header_lines = 1 if sizes[:1] == [1] else 3 if sizes[:3] in ([3, 3, 1], [3, 2, 1]) else 0
    width = sizes[header_lines] if len(sizes) > header_lines else 0
    if (
        not header_lines
        or not head[header_lines - 1][1][0].isdecimal()
        or not (3 <= width <= len(_NAMES) or (header_lines == 3 and not width))
    ):
        return None
    count_line, count = head[header_lines - 1][0], int(head[header_lines - 1][1][0][:30])
    if count > MOST_ROWS:
        raise file.error(
            count_line, f"it claims {count:,} readings, and the limit is {MOST_ROWS:,}: the file is damaged."
        )

    def rows() -> Rows:
        seen, number = 0, count_line
        for number, words in itertools.islice(words_of(file), header_lines, None):
            if len(words) != width:
                raise file.error(
                    number,
                    f"it has {len(words)} values where the first reading has {width}: the file is cut short or damaged "
                    "there.",
                )
            seen += 1
            yield number, words
        if seen != count:
            raise file.error(
                number,
                f"the file ends after {seen:,} readings, but line {count_line} says {count:,}: it is cut short, or the "
                "count is wrong.",
            )

    source = Source(file, [Column(name) for name in _NAMES[: max(width, 3)]], rows, "UBC observations", ("x", "y"))
    if header_lines == 3:
        inclination, declination, intensity = head[0][1]
        source.notes.append(
            f"The file gives the inducing field: {intensity} nT, inclination {inclination}°, declination "
            f"{declination}°."
        )
    return source
