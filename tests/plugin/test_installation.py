"""The plugin outside this checkout: from its zip, from a clone, and in the desktop."""

import os
import subprocess
import zipfile
from pathlib import Path

import pytest

from checkout import qgis_process_command
from desktop import run_dialog, run_in_desktop, settle, use_mouse
from package import build
from support import CASES, ROOT
from support.scoring import correlation


def invert_with_qgis_process(plugins, name, folder):
    settings = {
        "QGIS_PLUGINPATH": str(plugins),
        "QGIS_CUSTOM_CONFIG_PATH": str(folder / "profile"),
        "QT_QPA_PLATFORM": "offscreen",
    }
    environment = {**os.environ, **settings, "PATH": f"/usr/bin:{os.environ['PATH']}"}
    given = f"INPUT={CASES}/gravity_two_dykes/data.tif NOISE=0.002 LOWER=0 UPPER=200 DEPTH=100 SLICES=slices.tif BODIES=bodies.gpkg"
    for arguments in (["plugins", "enable", name], ["run", "geoinvert:invertgravitygrid", "--", *given.split()]):
        done = subprocess.run(
            [qgis_process_command(), *arguments], env=environment, cwd=folder, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
    return correlation("gravity_two_dykes", folder / "slices.tif")


def test_the_zip_is_fit_to_publish_and_runs_the_main_job(tmp_path):
    with zipfile.ZipFile(build(tmp_path)) as archive:
        archive.extractall(tmp_path / "plugins")
        names = archive.namelist()
        assert sum(member.compress_size for member in archive.infolist()) < 25e6
    assert {"geoinvert/LICENSE", "geoinvert/metadata.txt"} <= set(names)
    assert not [
        name for name in names if "tests/" in name or "__pycache__" in name or not name.startswith("geoinvert/")
    ]
    assert invert_with_qgis_process(tmp_path / "plugins", "geoinvert", tmp_path) >= 0.8


def test_a_clone_under_another_name_runs_the_main_job(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git repository")
    subprocess.run(["git", "clone", "-q", ROOT, tmp_path / "plugins" / "my_clone"], check=True)
    assert invert_with_qgis_process(tmp_path / "plugins", "my_clone", tmp_path) >= 0.8


def test_the_tutorial_leads_to_the_ore_body(tmp_path):
    run_in_desktop(ROOT / "scripts" / "make_screenshots.py", "follow_tutorial", tmp_path)
    x, y, top, shallowest, deepest = map(float, (tmp_path / "target.txt").read_text().split())
    assert (x, y, top) == pytest.approx((482_075, 7_551_475, 168), abs=25) and shallowest < 298 < deepest
    assert (tmp_path / "section.png").exists() and "Bodies" in (tmp_path / "report.html").read_text()


def reload_and_open_dialogs(iface, folder):
    """Runs inside the desktop."""
    import processing
    from qgis.core import QgsApplication, QgsProject
    from qgis.PyQt.QtWidgets import QDockWidget, QTableWidget
    from qgis.utils import plugins, reloadPlugin

    results = run_dialog("invertgravitygrid", {"INPUT": str(CASES / "gravity_two_dykes" / "data.tif")})
    assert results["CONVERGED"] and len(QgsProject.instance().mapLayers()) == 3
    for _ in range(2):
        plugins["geoinvert"].menu.action.trigger()
        viewer = plugins["geoinvert"].menu.viewer
        settle(iface.mapCanvas())
        iface.mapCanvas().zoomToFullExtent()
        viewer.section_button.click()
        use_mouse(iface.mapCanvas(), (499_005, 4_500_030), (499_135, 4_500_030))
        assert viewer.save_button.isEnabled()
        reloadPlugin("geoinvert")
        settle(iface.mapCanvas())
        assert not [
            dock for dock in iface.mainWindow().findChildren(QDockWidget, "GeoInvertModelViewer") if dock.isVisible()
        ]

    soundings = iface.addVectorLayer(
        f"{(CASES / 'fhem_two_prisms' / 'lines.csv').as_uri()}?xField=x&yField=y&crs=EPSG:32633",
        "soundings",
        "delimitedtext",
    )
    for algorithm in QgsApplication.processingRegistry().providerById("geoinvert").algorithms():
        dialog = processing.createAlgorithmDialog(algorithm.id())
        dialog.resize(900, 800)
        dialog.show()
        settle(iface.mapCanvas(), 0.05)
        dialog.grab().save(str(folder / f"{algorithm.name()}.png"))
        if algorithm.name() == "invertem":
            assert [table.rowCount() for table in dialog.findChildren(QTableWidget)] == [5]
        dialog.close()
    coils = [4920, "HCP", 6.4, "hcp4920_i", "hcp4920_q", 1, 33000, "HCP", 6.4, "hcp33000_i", "hcp33000_q", 1]
    given = {
        "INPUT": soundings.id(),
        "HEIGHT_FIELD": "height",
        "COILS": coils,
        "EXTENT": "499000,499200,4500000,4500100 [EPSG:32633]",
    }
    assert run_dialog("invertem", given)["CONVERGED"]


def test_the_desktop_reloads_the_plugin_and_opens_every_dialog(tmp_path):
    run_in_desktop(Path(__file__), "reload_and_open_dialogs", tmp_path)
    assert len(list(tmp_path.glob("*.png"))) == 29
