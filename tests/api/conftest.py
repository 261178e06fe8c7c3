import shutil
import subprocess
import sys

import pytest

from support import ROOT


@pytest.fixture(scope="session")
def installed_package(tmp_path_factory):
    """A folder into which pip has installed this checkout."""
    folder = tmp_path_factory.mktemp("installed")
    shutil.copytree(
        ROOT, folder / "source", ignore=shutil.ignore_patterns(".*", "build", "dist", "tests", "__pycache__")
    )
    command = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        folder / "site",
        folder / "source",
    ]
    subprocess.run(command, check=True, capture_output=True)
    return folder / "site"
