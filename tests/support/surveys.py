"""How each public survey is run. Every entry takes a function that finds a file of the surveys."""

import csv
import lzma
import tempfile
from pathlib import Path

from .layers import csv_layer

OSBORNE = {
    "VALUE_FIELD": "total_field_anomaly_nt",
    "LINE_FIELD": "flight_line",
    "ELEVATION_FIELD": "height_orthometric_m",
    "HEIGHT": 80,
    "DATE": "1990-07-01",
    "REGIONAL": 1,
}
_scratch = tempfile.TemporaryDirectory()


def in_degrees(path):
    return csv_layer(path, "EPSG:4326", "longitude", "latitude")


def lightning_creek(find):
    path = Path(_scratch.name, "lightning.csv")
    with lzma.open(find("osborne/osborne-magnetic.csv.xz"), "rt") as whole, path.open("w") as part:
        rows = csv.reader(whole)
        csv.writer(part).writerows(
            [next(rows), *(row for row in rows if 140.72 < float(row[1]) < 140.80 and -21.84 < float(row[2]) < -21.77)]
        )
    return "invertvectorlines", {"INPUT": in_degrees(path), **OSBORNE}


RUNS = {
    "milligan": lambda find: (
        "invertmagneticgrid",
        {
            "INPUT": find("mt_milligan/total_field.tif"),
            "EXTENT": "428000,442000,6102000,6115000 [EPSG:26710]",
            "HEIGHT": 120,
            "REGIONAL": 2,
            "INTENSITY": 58_210,
            "INCLINATION": 75,
            "DECLINATION": 24.4,
        },
    ),
    "queensland": lambda find: (
        "invertgravitygrid",
        {"INPUT": find("queensland_gravity/QLDWestGravity.ers"), "UNITS": 2, "REGIONAL": 2},
    ),
    "laguna": lambda find: (
        "invertgravitylines",
        {
            "INPUT": csv_layer(find("laguna_del_maule/stations.csv"), "EPSG:32719"),
            "VALUE_FIELD": "bouguer",
            "ELEVATION_FIELD": "elevation",
            "NOISE_FIELD": "sigma",
            "DEM": find("laguna_del_maule/dem.tif"),
            "CELL_SIZE": 250,
            "DEPTH": 7000,
            "LOWER": -600,
            "UPPER": 300,
        },
    ),
    "osborne": lambda find: ("invertmagneticlines", {"INPUT": in_degrees(find("osborne/osborne_mine.csv")), **OSBORNE}),
    "lightning": lightning_creek,
    "bushveld": lambda find: (
        "invertgravitylines",
        {
            "INPUT": in_degrees(find("bushveld/stations.csv")),
            "VALUE_FIELD": "simple_bouguer_mgal",
            "ELEVATION_FIELD": "height_sea_level_m",
            "REGIONAL": 2,
        },
    ),
    "archaeology": lambda find: (
        "invertmagneticlines",
        {
            "INPUT": csv_layer(find("archaeology/Mag_ex1.dat"), "", "X", "Y"),
            "VALUE_FIELD": "BOTTOM_RDG",
            "HEIGHT": 0.3,
            "REGIONAL": 2,
            "INTENSITY": 45_450,
            "INCLINATION": 53,
            "DECLINATION": 15,
            "DEPTH": 4,
        },
    ),
    "bookpurnong": lambda find: (
        "invertem",
        {
            "INPUT": csv_layer(find("bookpurnong/soundings.csv"), "EPSG:28354", "easting", "northing"),
            "LINE_FIELD": "line",
            "HEIGHT_FIELD": "bird_height",
            "NOISE": 20,
            "NOISE_PERCENT": 10,
        },
    ),
}
