"""Shared by the tests and benchmarks. Importing it makes this checkout importable as `geoinvert`."""

import json
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "tests" / "cases"
FAULTS = ROOT / "tests" / "faults"
SURVEYS = ROOT.parent / "shared" / "surveys"

sys.path.append(str(ROOT / "scripts"))
import checkout  # noqa: E402

checkout.import_plugin()


def read_case(name):
    return json.loads((CASES / name / "case.json").read_text())


def survey_path(relative):
    """A file of the public surveys, which are not part of the repository; skips the test where they are missing."""
    import pytest

    if not (SURVEYS / relative).exists():
        pytest.skip(f"the public surveys are not beside this checkout (../shared/surveys/{relative})")
    return SURVEYS / relative
