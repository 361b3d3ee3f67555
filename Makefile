PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint requirements.lock
NOTEBOOKS := $(wildcard notebooks/*.ipynb)

.PHONY: figures lab test test-browser study assignments html notebooks lock

figures: .venv/.run  ## Figures 1 to 5, at the paper's sizes
	$(BIN)/papermill notebooks/00_reproduce.ipynb build/00_reproduce.ipynb

lab: .venv/.run  ## Open the contents page in JupyterLab
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter lab --notebook-dir=. notebooks/00_reproduce.ipynb

test: .venv/.test  ## Lint, types, unit tests, every notebook's outputs, a quick papermill run
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 --dist loadfile
	$(BIN)/pytest -q --nbval --nbval-current-env -n 2 --dist loadfile $(NOTEBOOKS)
	$(BIN)/papermill --no-progress-bar notebooks/00_reproduce.ipynb build/00_quick.ipynb -p quick True

test-browser: .venv/.browser  ## The explorer in real JupyterLab; needs Chromium
	$(BIN)/pytest -m browser

study: .venv/$(if $(SCHEDULER),.cluster,.run)  ## The tables behind notebook 07; SCHEDULER=tcp://HOST:8786 uses Dask
	$(BIN)/python -m bsdlib.experiments.study $(if $(SCHEDULER),--scheduler $(SCHEDULER))

assignments: .venv/.teach  ## Student and solution versions, from their one source
	$(BIN)/python notebooks/assignments/build.py

html: .venv/.run  ## Linked web pages in build/html
	$(BIN)/python docs/export_html.py build/html

notebooks: .venv/.run  ## Refresh the committed outputs; NOTEBOOKS=... picks some
	TQDM_DISABLE=1 $(BIN)/jupyter nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False \
		--ExecutePreprocessor.store_widget_state=False $(NOTEBOOKS)

lock:  ## Pin the newest versions; run it with Python 3.11, the oldest supported
	$(PYTHON) -m venv --clear build/lock
	build/lock/bin/pip install --quiet ".[test,teach,cluster,browser]"
	{ head -n 1 requirements.lock; build/lock/bin/pip freeze --exclude bsdlib; } > build/lock/pins
	mv build/lock/pins requirements.lock

$(BIN)/pip:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and \
		'bsdlib needs Python 3.11 or newer. Name one: make PYTHON=python3.12')"
	$(PYTHON) -m venv .venv

.venv/.test: EXTRAS := [test,teach,cluster]
.venv/.browser: EXTRAS := [test,browser]
.venv/.teach: EXTRAS := [teach]
.venv/.cluster: EXTRAS := [cluster]
.venv/.run .venv/.test .venv/.browser .venv/.teach .venv/.cluster: pyproject.toml requirements.lock | $(BIN)/pip
	$(PIP) --editable ".$(EXTRAS)"
	@touch $@ .venv/.run
