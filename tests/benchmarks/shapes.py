"""Scores the defaults on each kind of made-up ground. Usage: shapes.py [NAME ...]"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from support.geology import make_ground, score
from support.inverting import invert_on_defaults

SEEDS = range(51, 54)

if __name__ == "__main__":
    for name in sys.argv[1:] or ("separate", "draped", "pair", "large", "swarm", "fold", "basin"):
        for kind in ("gravity", "magnetic"):
            grounds = [make_ground(name, kind, seed) for seed in SEEDS]
            scores = score([(one, invert_on_defaults(one.survey, one.kernel, one.dem).model) for one in grounds])
            print(name, kind, *(f"{figure} {value:.2f}" for figure, value in scores.items()), flush=True)
