"""Writes survey files for the importers to read."""

import struct
import zlib

import numpy as np

DUMMIES = {
    "u1": 255,
    "i1": -127,
    "u2": 65535,
    "i2": -32767,
    "u4": 4294967295,
    "i4": -2147483647,
    "f4": -1e32,
    "f8": -1e32,
}


def geosoft_grid(
    raw, kind="f4", order=1, block=0, steps=(10.0, 20.0), origin=(500.0, 900.0), rotation=0.0, base=0.0, scale=1.0
):
    """`raw` is [row from the south, column], NaN for dummies. `block` is vectors in a compressed block; 0 is plain."""
    stored = np.where(np.isnan(raw), DUMMIES[kind], raw).astype(f"<{kind}")
    stored, steps = (stored, steps) if order == 1 else (stored.T, steps[::-1])
    size, sign = stored.itemsize + 1024 * bool(block), "uif".index(kind[0])
    header = struct.pack("<5i7d", size, sign, *stored.shape[::-1], order, *steps, *origin, rotation, base, scale).ljust(
        512, b"\0"
    )
    if not block:
        return header + stored.tobytes()
    return header + compressed_blocks(
        [stored[start : start + block].tobytes() for start in range(0, len(stored), block)], block
    )


def compressed_blocks(pieces, vectors_in_block):
    blocks = [bytes(16) + zlib.compress(piece) for piece in pieces]
    offsets = 528 + 12 * len(blocks) + np.cumsum([0, *map(len, blocks[:-1])])
    table = struct.pack(
        f"<4i{len(blocks)}q{len(blocks)}i", 0, 2, len(blocks), vectors_in_block, *offsets, *map(len, blocks)
    )
    return table + b"".join(blocks)
