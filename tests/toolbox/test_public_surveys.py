"""Real surveys. These skip where ../shared/surveys is missing."""

import numpy as np
import pytest

from geoinvert.algorithms.geodata.projection import transform
from support import survey_path
from support.layers import column, csv_layer
from support.processing import run
from support.scoring import sample_bands, sample_slices
from support.surveys import RUNS


def run_survey(name, **changes):
    algorithm, parameters = RUNS[name](survey_path)
    return run(algorithm, **{**parameters, **changes})


def test_mount_milligan(record_property):
    result = run_survey("milligan")
    x, y = np.meshgrid(np.arange(428_031, 442_000, 100), np.arange(6_102_040, 6_115_000, 100))
    share = result["RMS"] / sample_bands(survey_path("mt_milligan/total_field.tif"), x.ravel(), y.ravel()).std()
    record_property("residual over spread", share)
    assert share < 0.1 and result["CONVERGED"] and not result.log.warnings


def test_queensland_in_degrees():
    result = run_survey("queensland")
    assert result["CONVERGED"] and result.layer("SLICES").crs().authid() == "EPSG:32754" and result["RMS"] < 10


def test_laguna_del_maule(record_property):
    result = run_survey("laguna", THRESHOLD=-300)
    body = result.features("BODIES")[0]
    record_property(
        "rms and distance", (result["RMS"], distance := np.hypot(body["x"] - 363_415, body["y"] - 6_006_963))
    )
    assert result["RMS"] <= 0.1 and distance < 1000 and "under the DEM" in result.log.text


def test_the_osborne_crop_in_degrees_with_the_field_from_the_date():
    result = run_survey("osborne")
    assert "inclination -53.3" in result.log.text and result["CONVERGED"] and "line 5817" in result.log.warnings[0]
    body = result.features("BODIES")[0]
    assert body.geometry().contains(type(body.geometry()).fromWkt("POINT(455833 7556683)")) and body["value_peak"] > 0.3


@pytest.mark.parametrize("name", ["bushveld", "archaeology", "lightning"])
def test_other_surveys_run(name):
    result = run_survey(name, **{"CELL_SIZE": 100} if name == "lightning" else {})
    assert result["CONVERGED"] and len(result.features("BODIES")) > 0


def test_bookpurnong(record_property):
    result = run_survey("bookpurnong")
    published = np.genfromtxt(survey_path("bookpurnong/published_conductivity.csv"), delimiter=",", skip_header=1)
    ours = sample_slices(result["SLICES"], published[:, 1], published[:, 2], [8])[0]
    record_property(
        "chi2 and correlation",
        (result["CHI2"], correlation := np.corrcoef(np.log(ours), -np.log(published[:, 8]))[0, 1]),
    )
    assert result["CHI2"] <= 1.3 and correlation >= 0.8 and "3258 Hz VCX at 8.99 m from CXI3300_F" in result.log.text


def test_sources_sit_on_the_osborne_peak():
    layer = csv_layer(survey_path("osborne/osborne_mine.csv"), "EPSG:4326", "longitude", "latitude")
    result = run(
        "sourcedepth",
        INPUT=layer,
        VALUE_FIELD="total_field_anomaly_nt",
        LINE_FIELD="flight_line",
        HEIGHT=80,
        DATE="1990-07-01",
    )
    sources = result.features("SOURCES")
    largest = sources[int(column(sources, "anomaly").argmax())].geometry().asPoint()
    assert (
        np.hypot(
            *np.subtract(
                transform(largest.x(), largest.y(), result.layer("SOURCES").crs().authid(), "EPSG:32754"),
                (455_833, 7_556_683),
            )
        )
        < 150
    )
