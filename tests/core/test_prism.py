from dataclasses import replace

import numpy as np
import pytest

from geoinvert.algorithms.core.physics.field import InducingField
from geoinvert.algorithms.core.physics.kernel import Kernel, prism_field
from geoinvert.algorithms.core.physics.measurements import total_field
from geoinvert.algorithms.core.physics.prism import GRAVITATIONAL_CONSTANT
from geoinvert.algorithms.core.physics.quantities import MAGNETIZATION
from support import CASES
from support.synthetic import gravity_kernel, susceptibility_kernel

BOUNDS = (-30, 20, -15, 45, -80, -10)
REFERENCE = np.genfromtxt(CASES / "reference" / "prism.csv", delimiter=",", names=True)
SENSORS = REFERENCE["east"], REFERENCE["north"], REFERENCE["up"]


def test_gravity_matches_the_reference():
    np.testing.assert_allclose(1000 * prism_field(gravity_kernel(), BOUNDS, *SENSORS)[0], REFERENCE["gz_mgal"], 1e-7)


@pytest.mark.parametrize("axis", range(3))
def test_magnetic_field_matches_the_reference(axis):
    fields = prism_field(
        Kernel(MAGNETIZATION, replace(total_field(InducingField(5e4, 60, 0)), direction=np.eye(3)[axis])),
        BOUNDS,
        *SENSORS,
    )
    expected = [REFERENCE[f"b{'enu'[axis]}_nt_from_m{source}"] for source in "enu"]
    np.testing.assert_allclose(fields, expected, rtol=1e-6, atol=1e-5)


def test_a_wide_slab_gives_the_bouguer_value():
    slab = prism_field(gravity_kernel(), (-1e7, 1e7, -1e7, 1e7, -100, 0), 0, 0, 0)[0]
    assert slab == pytest.approx(2 * np.pi * GRAVITATIONAL_CONSTANT * 100 * 1e5, rel=1e-4)


@pytest.mark.parametrize("kernel", [gravity_kernel(), susceptibility_kernel(InducingField(50000, 60, 20))])
@pytest.mark.parametrize("sensor", [(0, 0, -10), (-30, -15, 5), (20, 100, -10), (-30, 0, 0)])
def test_sensors_on_the_top_face_and_in_line_with_edges_get_the_limit_from_outside(kernel, sensor):
    nearby = np.array(sensor) + 1e-4
    assert prism_field(kernel, BOUNDS, *sensor) == pytest.approx(prism_field(kernel, BOUNDS, *nearby), rel=1e-3)
