"""Recognizes coordinate and line columns by their usual names."""

from __future__ import annotations

import re
from collections.abc import Sequence

_SYSTEMS = (
    "utm|mga|amg|wgs|gda|nad|etrs|itm|gps|coord|coordinate|pos|position|point|proj|grid|local|map"
    "|dec|dd|deg|degrees|m|metres|meters|ft|z|zone"
)
_WORDS = {
    "x": "x|easting|eastings|east|e|rechtswert|rechts",
    "y": "y|northing|northings|north|n|hochwert|hoch",
    "longitude": "longitude|lon|long|lng",
    "latitude": "latitude|lat",
}
_LINE = re.compile(r"(?:flight|flt|survey)?(?:line|profile|traverse)(?:no|nr|num|number|id|name)?")


def _letters(name: str) -> str:
    """Without any unit in brackets, digits or punctuation."""
    return re.sub(r"[^a-z]", "", re.sub(r"[(\[].*", "", name.lower()))


def _find(names: Sequence[str], axis: str) -> str | None:
    """The bare word if there is one, else the first with a datum or unit attached; single letters come last."""
    words = _WORDS[axis]
    long_words = "|".join(word for word in words.split("|") if word not in "en")
    for pattern in (
        f"(?:{long_words})",
        f"(?:{_SYSTEMS})*(?:{long_words})(?:{_SYSTEMS})*",
        f"(?:{_SYSTEMS})*(?:{words})",
    ):
        matching = [name for name in names if re.fullmatch(pattern, _letters(name))]
        if matching:
            return min(matching, key=lambda name: bool(re.search(r"\d", name)))
    return None


def coordinate_pairs(names: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Under "projected" and "geographic", whichever are there."""
    pairs = {
        "projected": (_find(names, "x"), _find(names, "y")),
        "geographic": (_find(names, "longitude"), _find(names, "latitude")),
    }
    return {kind: (first, second) for kind, (first, second) in pairs.items() if first and second}


def line_column(names: Sequence[str]) -> str | None:
    return min(
        (name for name in names if _LINE.fullmatch(_letters(name))),
        key=lambda name: name.lower() != "line",
        default=None,
    )
