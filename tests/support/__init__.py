"""Shared by the tests and benchmarks. Importing it makes this checkout importable as `geoinvert`."""

import importlib.util
import json
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "tests" / "cases"
SURVEYS = ROOT.parent / "shared" / "surveys"

if "geoinvert" not in sys.modules:
    _spec = importlib.util.spec_from_file_location("geoinvert", ROOT / "__init__.py")
    sys.modules["geoinvert"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["geoinvert"])


def read_case(name):
    return json.loads((CASES / name / "case.json").read_text())


def survey_path(relative):
    """A file of the public surveys, which are not part of the repository; skips the test where they are missing."""
    import pytest

    if not (SURVEYS / relative).exists():
        pytest.skip(f"the public surveys are not beside this checkout (../shared/surveys/{relative})")
    return SURVEYS / relative
