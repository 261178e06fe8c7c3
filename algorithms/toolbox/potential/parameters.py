"""The parameters of the potential-field inversions, in the groups that the dialog shows."""

from __future__ import annotations

from ...core.model import DENSITY, Quantity
from ...geodata.potential_run import GRAVITY_UNITS
from .. import shared_parameters as shared
from ..framework import parameters as p
from ..framework.parameters import Parameter

VECTOR_SLICES = {
    "EAST": ("East component", "Magnetization towards true east, in A/m."),
    "NORTH": ("North component", "Magnetization towards true north, in A/m."),
    "UP": ("Up component", "Upward magnetization, in A/m."),
    "INCLINATION": ("Inclination", "In degrees, positive down; empty where the magnetization is weak."),
    "DECLINATION": ("Declination", "In degrees from true north; empty where the magnetization is weak."),
    "ALONG": ("Along the field", "The part along the inducing field, in A/m; negative where it opposes the field."),
    "ACROSS": ("Across the field", "The part at right angles to the inducing field, in A/m: a sign of remanence."),
    "SUSCEPTIBILITY": ("Effective susceptibility", "The amplitude over the inducing field's strength, in SI."),
}


def data_unit(quantity: Quantity) -> str:
    return "the data's unit" if quantity == DENSITY else "nT"


def survey(quantity: Quantity, is_grid: bool) -> list[Parameter]:
    unit, no_height = data_unit(quantity), "on the ground." if quantity == DENSITY else "a fifth of a cell."
    if is_grid:
        parameters = [
            *shared.grid_input("Gravity grid" if quantity == DENSITY else "Magnetic grid"),
            shared.height(no_height),
        ]
    else:
        more = "With elevations and no DEM, the ground is taken this far below them."
        parameters = [
            *shared.line_input(unit),
            shared.elevation_field(),
            shared.height_field(),
            shared.height(f"{no_height} {more}"),
        ]
    if quantity == DENSITY:
        parameters.append(
            p.choice("UNITS", "Data unit", "Of the readings, the noise and the residual.", list(GRAVITY_UNITS))
        )
    else:
        parameters += shared.inducing_field()
    return [
        *parameters,
        p.choice(
            "REGIONAL",
            "Regional to remove",
            "A level or slope that sources under the survey do not explain, such as the main field. It is fitted with "
            "the model.",
            ["Nothing", "A constant", "A plane"],
        ),
        shared.dem(),
        p.extent("Area to invert", "Readings outside it are left out. Empty: all of them."),
    ]


def model(quantity: Quantity, is_grid: bool) -> list[Parameter]:
    unit = quantity.unit
    parameters = shared.noise(data_unit(quantity), "With no noise given at all, it is estimated from the data.")
    if not is_grid:
        parameters.append(
            p.field("NOISE_FIELD", "Noise field", f"Each reading's standard deviation, in {data_unit(quantity)}.")
        )
    parameters += [
        p.number("CELL_SIZE", "Cell size (m)", "Width of the mesh's cells, in metres. Empty: from the data's spacing."),
        p.number("DEPTH", "Depth of the mesh (m)", "In metres below the lowest ground. Empty: from the survey's size."),
    ]
    if quantity.components == 1:
        parameters.append(
            p.number("LOWER", f"Lower bound ({unit})", f"The least value allowed, in {unit}. Empty: none.")
        )
    what = "value" if quantity.components == 1 else "amplitude"
    return [
        *parameters,
        p.number(
            "UPPER",
            f"Upper bound ({unit})",
            f"The greatest {what} allowed, in {unit}. A realistic one sharpens bodies. Empty: none.",
        ),
        p.choice(
            "METHOD",
            "Method",
            "Compact gives bodies with edges; smooth, gradual changes; minimum distance, the least change from the "
            "reference.",
            ["Compact", "Smooth", "As published", "Minimum distance"],
        ),
        shared.threshold(unit) if quantity.components == 1 else shared.threshold(unit, "It applies to the amplitude."),
        p.switch(
            "ROBUST",
            "Ignore spikes",
            "Leave out readings far from their neighbours, and limit the pull of large residuals.",
        ),
        p.integer(
            "TRUST_RUNS",
            "Reruns to test trust",
            "Rerun this many times (4 to 200; 12 is a good start) with other weightings, reference models and noise, "
            "for "
            "ranges of each body's depth and size. Each takes about as long as the inversion. 0: none.",
            0,
        ),
    ]


def geology(quantity: Quantity) -> list[Parameter]:
    unit = quantity.unit + (", of the amplitude" if quantity.components > 1 else "")

    def field(name: str, label: str, help_text: str) -> Parameter:
        return p.field(f"CONSTRAINT_{name}_FIELD", f"Constraints: {label}", help_text, "CONSTRAINTS")

    return [
        p.model(
            "REFERENCE_MODEL",
            "Reference model",
            "An earlier model, which the result stays near where the data allow.",
            True,
        ),
        p.model(
            "START_MODEL", "Starting model", "An earlier model, from which the first iteration takes its focus.", True
        ),
        p.features(
            "CONSTRAINTS",
            "Constraints",
            "Drill-hole samples (points) or mapped units (polygons) that fix the value, or bound it, between two "
            "depths.",
            [p.POINTS, p.POLYGONS],
            optional=True,
        ),
        field("VALUE", "value field", f"The value to fix, in {unit}. NULL: use the bounds."),
        field("LOWER", "lower bound field", f"In {unit}."),
        field("UPPER", "upper bound field", f"In {unit}."),
        field(
            "TOP",
            "top depth field",
            "In metres below the ground. Empty: the surface for polygons, the Z elevation for points.",
        ),
        field(
            "BOTTOM",
            "bottom depth field",
            "In metres below the ground. Empty: the mesh's base for polygons, the top for points.",
        ),
    ]


def tuning(quantity: Quantity, is_grid: bool) -> list[Parameter]:
    parameters = [
        p.number(
            "LAYER_THICKNESS", "Layer thickness (m)", "In metres, for all layers. Empty: layers thicken with depth."
        ),
        p.integer(
            "PADDING",
            "Padding (cells)",
            "Cells added round the data for sources just outside. Empty: 3 to 12, from the depth.",
        ),
        p.integer("MAX_ITERATIONS", "Most iterations", "Empty: as many as the method needs, usually 16."),
        p.number(
            "DEPTH_EXPONENT",
            "Depth weighting exponent",
            "β in the weight (depth + sensor height)^−β; larger puts bodies deeper, 0 turns it off. Empty: the "
            "method's own.",
        ),
        p.switch(
            "COMPACTNESS",
            "As published: compactness",
            "Reweight each cell by its last value, to focus the model.",
            True,
        ),
    ]
    if is_grid:
        help_text = "The sensor's elevation above the datum, in metres, for a grid that is not at a constant height."
        parameters.insert(0, p.raster("SENSOR_ELEVATION", "Sensor elevation grid", help_text, optional=True))
    if quantity.components == 1:
        parameters += [
            p.switch(
                "MINIMUM_DISTANCE",
                "As published: minimum distance",
                "Stop each step at the noise level. Off: smoothing alone steadies it.",
                True,
            ),
            p.choice(
                "SMOOTHING",
                "As published: smoothing",
                "Damp first differences, or second.",
                ["None", "Flatness", "Smoothness"],
            ),
            p.number(
                "ROUGHNESS_WEIGHT",
                "As published: smoothing weight",
                "η², as a share of the operator's squared norm. Raise it with noise.",
                1e-4,
            ),
        ]
    else:
        parameters += [
            p.number("MU", "As published: damping μ", "Without unit; smaller fits the data more closely.", 0.3),
            p.choice(
                "WEIGHTING",
                "As published: weighting",
                "By depth, or by distance from all the sensors, which suits terrain.",
                ["Depth", "Distance"],
            ),
            p.number(
                "CONTINUATION", "Continue upward first (m)", "In metres. Calms very shallow sources. 0: not at all.", 0
            ),
        ]
    tiles = p.number(
        "TILE_SIZE",
        "Tile size (m)",
        "Invert in overlapping tiles this wide, in metres, to save memory. Empty: in one piece.",
    )
    return [*parameters, tiles, *shared.cluster()]


def fit(is_grid: bool) -> list[Parameter]:
    described = {
        "PREDICTED": ("Predicted data", "The model's response plus any regional, in the data's unit."),
        "RESIDUAL": ("Residual", "Observed less predicted, in the data's unit."),
    }
    if is_grid:
        return [p.raster_output(name, *texts) for name, texts in described.items()]
    return [p.feature_output(name, *texts, p.POINTS) for name, texts in described.items()]


def trust() -> list[Parameter]:
    needs = "Made by the reruns, of which there are 12 unless you give a number."
    return [
        p.raster_output(
            "DOI",
            "Depth of investigation",
            f"In metres: how deep a twentieth of the strongest body would be noticed. {needs}",
        ),
        p.raster_output(
            "FREQUENCY",
            "How often inside a body",
            f"Slices of the share of runs, 0 to 1, that put each cell in a body. {needs}",
        ),
    ]


def vectors() -> list[Parameter]:
    return [
        p.feature_output(
            "ARROWS",
            "Arrows",
            "The magnetization's amplitude (A/m) and direction in each slice.",
            p.POINTS,
            by_default=True,
        ),
        *(p.raster_output(f"{name}_SLICES", *texts) for name, texts in VECTOR_SLICES.items()),
    ]
