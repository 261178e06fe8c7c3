# PyQGIS belongs to the system's interpreter; .venv adds the development tools to it.
QGIS_PYTHON := /usr/bin/python3
VENV := .venv/bin

.PHONY: demo test lint package bench test-numpy2 docs qgis tools

demo: qgis
	$(QGIS_PYTHON) scripts/demo.py build/demo

test: lint
	xvfb-run --auto-servernum --server-args="-screen 0 1600x1000x24" $(VENV)/python -m pytest -q $(ARGS)

lint: tools
	$(VENV)/ruff check .
	$(VENV)/ruff format --check .
	scripts/typecheck.sh

package:
	python3 scripts/package.py dist

# The parts that need no QGIS, on the newest numpy, scipy, shapely, rasterio and pyproj.
test-numpy2: qgis
	$(QGIS_PYTHON) -m venv .venv-numpy2
	.venv-numpy2/bin/pip install -q -U "numpy>=2" "shapely>=2" scipy pyproj rasterio matplotlib -r requirements-dev.txt
	.venv-numpy2/bin/python -m pytest -q tests/core tests/geodata tests/api

bench: tools .venv-simpeg/installed
	$(VENV)/python tests/benchmarks/run.py $(ARGS)

.venv-simpeg/installed:
	$(QGIS_PYTHON) -m venv .venv-simpeg
	.venv-simpeg/bin/pip install -q simpeg==0.25.2 choclo numba rasterio
	touch $@

# Rewrites the algorithm reference and the screenshots.
docs: tools
	$(VENV)/python scripts/make_reference.py
	$(VENV)/python scripts/make_screenshots.py

qgis:
	scripts/setup.sh qgis

tools:
	scripts/setup.sh tools
