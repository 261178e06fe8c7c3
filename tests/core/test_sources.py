import numpy as np
import pytest

from geoinvert.algorithms.core.data.lines import lines_from_order
from geoinvert.algorithms.core.physics.field import InducingField
from geoinvert.algorithms.core.progress import SILENT
from geoinvert.algorithms.core.sources.estimation import SourceSettings, estimate_sources
from geoinvert.algorithms.core.sources.profile import split_line
from support.scoring import read_lines
from support.synthetic import gravity_kernel, noisy, response, susceptibility_kernel

DYKE = read_lines("thin_dyke")
DYKE_TRACK, DYKE_FIELD = np.column_stack([DYKE["x"], DYKE["y"]]), InducingField(46_000, 50, 0)
EAST = np.arange(-1500, 1501, 10.0)
TRACK = np.column_stack([EAST, 0 * EAST])
FAR = 1e6


def sources(track, values, height=0.0, **settings):
    profiles = split_line(track, values, np.full(len(values), height), None)
    return [source for profile in profiles for source in estimate_sources(profile, SourceSettings(**settings), SILENT)]


def dipping(width, dip_east, top=100.0, east=0.0):
    """Thin level prisms, striking north, that step sideways with depth; a huge `width` makes a contact."""
    depths = top + np.append(0, np.geomspace(0.5, 60_000, 900))
    shifts = east + ((depths[1:] + depths[:-1]) / 2 - top) / np.tan(np.radians(dip_east))
    start = -width / 2 if width < FAR else 0
    return [
        ((x + start, x + start + width, -10 * FAR, 10 * FAR, -b, -a), 0.05)
        for x, a, b in zip(shifts, depths, depths[1:])
    ]


def magnetic(bodies, field, track=TRACK):
    return response(susceptibility_kernel(field), bodies, *track.T, 0.0)


@pytest.mark.parametrize(
    "options", [{}, {"as_published": True}, {"as_published": True, "rational_fit": False, "reduce_to_pole": True}]
)
def test_the_published_dyke_from_clean_data(options):
    (source,) = sources(DYKE_TRACK, DYKE["clean"], field=DYKE_FIELD, **options)
    measures = source.measures
    assert (source.kind, source.flags) == ("dyke", [])
    assert measures["depth"] == pytest.approx(4000, rel=0.02) and measures["shape_factor"] == pytest.approx(1, abs=0.02)
    assert measures["dip"] == pytest.approx(45, abs=1) and measures["dip_direction"] == pytest.approx(210, abs=0.1)
    assert measures["susceptibility_thickness"] == pytest.approx(125.66, rel=0.03)
    assert measures["effective_inclination"] == pytest.approx(53.99, abs=0.01) and measures[
        "effective_field"
    ] == pytest.approx(43_559, abs=1)
    assert np.hypot(measures["field_along"], measures["field_across"]) == pytest.approx(43_559, abs=1)


@pytest.mark.parametrize("as_published", [False, True])
def test_the_published_dyke_from_noisy_data(as_published):
    (source,) = sources(DYKE_TRACK, DYKE["value"], field=DYKE_FIELD, as_published=as_published)
    assert source.measures["depth"] == pytest.approx(4000, rel=0.03) and source.measures[
        "shape_factor"
    ] == pytest.approx(1, abs=0.05)
    assert source.measures["dip"] == pytest.approx(45, abs=3) and source.measures["continuation"] > 0


def test_the_index_parameter_and_amplitude_give_back_the_anomaly():
    (source,) = sources(DYKE_TRACK, DYKE["clean"], field=DYKE_FIELD)
    measures = source.measures
    x = (DYKE_TRACK - source.position) @ [np.sin(np.radians(30)), np.cos(np.radians(30))]
    depth, angle = measures["depth"], np.radians(measures["index_parameter"])
    anomaly = measures["amplitude"] * (depth * np.cos(angle) + x * np.sin(angle)) / (x**2 + depth**2)
    assert np.ptp(anomaly - DYKE["clean"]) < 0.02 * np.ptp(DYKE["clean"])
    assert measures["index_parameter"] == pytest.approx(2 * 53.99 - 135 - 90, abs=0.5)
    assert measures["magnetization_angle"] == pytest.approx(53.99 - 135, abs=0.5)
    assert measures["field_along"] == pytest.approx(43_559 * np.cos(np.radians(53.99 - 135)), rel=0.03)
    assert measures["field_across"] == pytest.approx(43_559 * np.sin(np.radians(53.99 - 135)), rel=0.01)


def test_anomalies_under_the_least_amplitude_are_ignored():
    size = np.ptp(DYKE["clean"])
    assert [len(sources(DYKE_TRACK, DYKE["clean"], least_amplitude=share * size)) for share in (0.7, 1.1)] == [1, 0]


def test_the_dips_error_is_its_scatter_over_many_draws():
    found = [sources(DYKE_TRACK, noisy(DYKE["clean"], 2.2, seed), field=DYKE_FIELD)[0].measures for seed in range(50)]
    scatter = np.sqrt(np.mean([(measures["dip"] - 45) ** 2 for measures in found]))
    assert np.median([measures["dip_error"] for measures in found]) == pytest.approx(scatter, rel=0.35)


def test_a_shape_that_rests_on_a_limit_of_the_search_is_flagged():
    (source,) = sources(TRACK, noisy(np.exp(-((EAST / 150) ** 2)), 0.001), is_magnetic=False)
    assert source.measures["shape_factor"] == 3 and "uncertain" in source.flags


def test_the_stated_error_covers_the_truth_as_often_as_it_claims(record_property):
    found = [sources(DYKE_TRACK, noisy(DYKE["clean"], 2.2, seed))[0].measures for seed in range(50)]
    misses = np.array([abs(measures["depth"] - 4000) / measures["depth_error"] for measures in found])
    record_property("within one and two errors", ((misses < 1).mean(), (misses < 2).mean()))
    assert 0.55 <= (misses < 1).mean() <= 0.82 and (misses < 2).mean() >= 0.88


@pytest.mark.parametrize(
    "field", [InducingField(55_000, 65, 25), InducingField(45_000, -50, -15)], ids=["north", "south"]
)
@pytest.mark.parametrize("dip_east", [50, 125])
def test_contact_dyke_and_cylinder_are_told_apart(field, dip_east):
    shapes = {
        "contact": dipping(FAR, dip_east),
        "dyke": dipping(8, dip_east),
        "cylinder": [((-10, 10, -FAR, FAR, -110, -90), 1.0)],
    }
    for kind, bodies in shapes.items():
        values = magnetic(bodies, field)
        (source,) = sources(TRACK, noisy(values, 0.002 * np.ptp(values)), field=field)
        assert (source.kind, source.flags) == (kind, [])
        assert source.measures["depth"] == pytest.approx(100, rel=0.03) and abs(source.position[0]) < 4
        if kind == "dyke":
            assert source.measures["dip"] == pytest.approx(min(dip_east, 180 - dip_east), abs=1.5)
            assert source.measures["dip_direction"] == pytest.approx(90 if dip_east < 90 else 270)
            assert source.measures["susceptibility_thickness"] == pytest.approx(
                0.05 * 8 * np.sin(np.radians(dip_east)), rel=0.04
            )


def test_direction_uneven_sampling_a_gap_an_oblique_line_and_the_height_change_nothing():
    field, random = InducingField(55_000, 65, 25), np.random.default_rng(0)
    east = np.sort(random.uniform(-1500, 1500, 400))
    east = east[np.abs(east - 420) > 25]
    for track in (np.column_stack([east, 0.9 * east]), np.column_stack([east, 0.9 * east])[::-1]):
        (source,) = sources(
            track, noisy(magnetic(dipping(8, 50), field, track), 0.03), height=30, field=field, strike=0
        )
        assert source.measures["depth"] == pytest.approx(70, abs=2.5) and source.measures["dip"] == pytest.approx(
            50, abs=1.5
        )
        assert source.measures["dip_direction"] == pytest.approx(90) and not source.flags


def test_close_neighbours_are_flagged_and_distant_ones_are_not():
    field = InducingField(55_000, 65, 25)
    for apart, is_flagged in ((330, True), (1400, False)):
        values = magnetic(dipping(8, 90, east=-apart / 2) + dipping(8, 90, east=apart / 2), field)
        found = sources(TRACK, noisy(values, 0.05))
        assert [round(source.position[0] / apart * 2) for source in found] == [-1, 1]
        assert [("interference" in source.flags) for source in found] == [is_flagged] * 2


@pytest.mark.parametrize("is_magnetic", [True, False])
def test_noise_alone_and_a_plain_slope_yield_nothing(is_magnetic):
    for seed in range(30):
        assert not sources(TRACK, noisy(seed % 3 * EAST / 100, 1.0, seed), is_magnetic=is_magnetic)
    assert not sources(TRACK, 0 * EAST + 7, is_magnetic=is_magnetic)


@pytest.mark.parametrize(
    ("kind", "bounds"),
    [
        ("sphere", (-15, 15, -15, 15, -115, -85)),
        ("horizontal cylinder", (-10, 10, -FAR, FAR, -110, -90)),
        ("vertical cylinder", (-8, 8, -8, 8, -FAR, -100)),
    ],
)
@pytest.mark.parametrize("density", [800, -800])
def test_gravity_bodies(kind, bounds, density):
    values = response(gravity_kernel(), [(bounds, density)], *TRACK.T, 0.0)
    (source,) = sources(
        TRACK, noisy(values, 0.003 * np.ptp(values)) + 5 + EAST * np.ptp(values) / 5000, is_magnetic=False
    )
    assert source.kind == kind and source.measures["depth"] == pytest.approx(100, rel=0.03)
    assert source.measures["linear_depth"] == pytest.approx(100, rel=0.1)


def test_a_walked_zigzag_is_cut_at_its_turns():
    along = np.arange(0, 30, 0.5)
    track = np.concatenate([np.column_stack([along[:: (-1) ** row], 0 * along + row]) for row in range(5)])
    assert np.abs(np.bincount(lines_from_order(track))[1:] - len(along)).max() <= 1
