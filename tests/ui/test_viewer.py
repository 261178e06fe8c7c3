"""The dock panel, on a real map canvas."""

import shutil

import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer, QgsRectangle
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest

from desktop import settle, use_mouse
from geoinvert.algorithms.geodata.crs.projection import transform
from geoinvert.algorithms.geodata.report.figures import new_figure
from geoinvert.ui.viewer.panel import ModelViewer
from support import ROOT
from support.layers import case_run
from support.processing import run_and_load
from support.synthetic import UTM

WEST, EAST = (499_005, 4_500_030), (499_135, 4_500_030)


@pytest.fixture
def viewer():
    canvas = QgsMapCanvas()
    canvas.resize(600, 400)
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem(UTM))
    canvas.show()
    canvas.setExtent(QgsRectangle(498_950, 4_499_950, 499_200, 4_500_110))
    panel = ModelViewer(canvas)
    panel.resize(900, 420)
    panel.show()
    yield panel
    panel.shut_down()
    canvas.close()


def load(viewer, folder, name="gravity_two_dykes", **changes):
    folder.mkdir(exist_ok=True)
    files = {
        "SLICES": folder / "slices.tif",
        "BODIES": folder / "bodies.gpkg",
        "OUTLINES": folder / "outlines.gpkg",
        "MODEL": folder / "model.npz",
    }
    algorithm, parameters = case_run(name, **{**files, **changes})
    run_and_load(algorithm, **parameters)
    settle(viewer.canvas, 0.05)


def layer_from(name):
    return next(layer for layer in QgsProject.instance().mapLayers().values() if name in layer.source())


def drawn_panels(viewer):
    viewer.picture.drawing(figure := new_figure(4))
    return figure.axes


def outline_filter():
    return layer_from("outlines.gpkg").renderer().rootRule().children()[0].filterExpression()


def test_the_slider_steps_slices_and_outlines_together(viewer, tmp_path):
    assert not viewer.slider.isEnabled() and "No depth slices" in viewer.picture.text()
    load(viewer, tmp_path)
    viewer.slider.setValue(6)
    QTest.keyClick(viewer.slider, Qt.Key.Key_Right)
    slices = layer_from("slices.tif")
    assert (
        slices.renderer().usesBands() == [7]
        and viewer.depth_label.text() == "60–70 m"
        and slices.name().count("–") == 1
    )
    assert "<= 65.0" in outline_filter()


def test_a_dragged_line_gives_a_section_with_data_and_can_be_saved(viewer, tmp_path):
    load(viewer, tmp_path)
    viewer.section_button.click()
    use_mouse(viewer.canvas, WEST, EAST)
    section, _bar, data = drawn_panels(viewer)
    assert section.get_xlim()[1] == pytest.approx(130, abs=1)
    assert section.images[0].get_array().max() == pytest.approx(175, abs=25)
    assert [line.get_label() for line in data.lines] == [
        "observed",
        "predicted",
    ] and not viewer.picture.pixmap().isNull()
    viewer.save_picture(str(tmp_path / "section.png"))
    assert (tmp_path / "section.png").read_bytes().startswith(b"\x89PNG")
    use_mouse(viewer.canvas, (498_960, 4_500_100), (499_190, 4_500_100))
    assert "does not cross" in viewer.picture.text() and not viewer.save_button.isEnabled()


def test_a_bent_line_is_clicked_corner_by_corner(viewer, tmp_path):
    load(viewer, tmp_path)
    viewer.section_button.click()
    for corner in (WEST, (499_100, 4_500_030), (499_100, 4_500_055)):
        use_mouse(viewer.canvas, corner)
    QTest.mouseClick(viewer.canvas.viewport(), Qt.MouseButton.RightButton, pos=QPoint(5, 5))
    assert drawn_panels(viewer)[0].get_xlim()[1] == pytest.approx(120, abs=1.5)


def test_a_click_gives_the_profile_on_a_map_in_another_crs(viewer, tmp_path):
    load(viewer, tmp_path)
    x, y = (float(axis) for axis in transform(499_095, 4_500_035, UTM, "EPSG:4326"))
    viewer.canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    viewer.canvas.setExtent(QgsRectangle(x - 1e-3, y - 1e-3, x + 1e-3, y + 1e-3))
    viewer.profile_button.click()
    use_mouse(viewer.canvas, (x, y))
    values, depths = drawn_panels(viewer)[0].lines[0].get_data()
    assert values.max() == pytest.approx(175, abs=25) and 10 <= depths[values.argmax()] < 50


def test_it_follows_layers_as_they_come_and_go(viewer, tmp_path):
    load(viewer, tmp_path / "first")
    load(viewer, tmp_path / "second", "fhem_two_prisms", MAX_ITERATIONS=2)
    assert viewer.chooser.count() == 2 and "Resistivity" in viewer.chooser.currentText()
    viewer.section_button.click()
    use_mouse(viewer.canvas, (499_020, 4_500_062), (499_190, 4_500_062))
    assert len(drawn_panels(viewer)[2].lines) == 20
    QgsProject.instance().removeMapLayer(viewer.result.layer_id)
    viewer.slider.setValue(3)
    use_mouse(viewer.canvas, WEST, EAST)
    settle(viewer.canvas, 0.2)
    assert viewer.chooser.count() == 1 and viewer.slider.maximum() == 10
    QgsProject.instance().clear()
    settle(viewer.canvas, 0.05)
    assert not viewer.slider.isEnabled() and viewer.canvas.mapTool() is None


def test_a_project_moved_and_reopened_still_steps_and_finds_its_model(viewer, tmp_path):
    load(viewer, tmp_path / "before")
    viewer.slider.setValue(4)
    QgsProject.instance().write(str(tmp_path / "before" / "project.qgz"))
    QgsProject.instance().clear()
    shutil.move(tmp_path / "before", tmp_path / "after")
    QgsProject.instance().read(str(tmp_path / "after" / "project.qgz"))
    settle(viewer.canvas, 0.05)
    assert viewer.slider.value() == 4 and viewer.result.model_path == tmp_path / "after" / "model.npz"
    viewer.slider.setValue(2)
    assert "<= 15.0" in outline_filter()


def test_stored_slices_added_by_hand_work_without_their_model(viewer):
    layer = QgsProject.instance().addMapLayer(
        QgsRasterLayer(str(ROOT / "tests" / "stored" / "slices_version_1.tif"), "stored")
    )
    settle(viewer.canvas, 0.05)
    viewer.slider.setValue(5)
    assert (
        layer.renderer().type() == "singlebandpseudocolor"
        and layer.name() == "stored, 40–50 m"
        and viewer.model_button.isVisible()
    )
    viewer.section_button.click()
    use_mouse(viewer.canvas, WEST, EAST)
    assert drawn_panels(viewer)[0].images[0].get_array().max() == 200
