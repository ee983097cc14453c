# Needs only Python 3.11 or later. Everything else goes into .uv/ and $(VENV)/.
#   make lab                                  open the course
#   make test PYTHON=python3.13 VENV=/tmp/v   test on another Python

VENV ?= .venv
UV_VERSION := 0.13.15

# Without PYTHON, uv keeps the environment's Python or finds one that is new enough.
PYTHON ?=
UV := .uv/bin/uv
UV_STAMP := .uv/version-$(UV_VERSION)
SYNC := UV_PROJECT_ENVIRONMENT="$(VENV)" $(UV) sync --frozen --no-python-downloads \
	$(if $(PYTHON),--python "$(PYTHON)")
RUN := "$(VENV)/bin/python"

.PHONY: lab test lint refresh student-env full-env

# JupyterLab refuses to start as root, as in most containers, unless it is allowed to.
lab: student-env
	$(RUN) -m jupyterlab --allow-root --ServerApp.root_dir=notebooks \
		--LabApp.default_url=/lab/tree/00_start_here.ipynb $(ARGS)

# Two workers share the cores, so each keeps to one thread.
test: full-env
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(RUN) -m pytest -n 2 --ignore=notebooks/exercises $(ARGS)

lint: full-env
	$(RUN) -m ruff check
	$(RUN) -m ruff format --check
	$(RUN) -m mypy

refresh: full-env
	$(RUN) tools/refresh.py $(ARGS)

# --inexact leaves whatever else is installed in place.
student-env: $(UV_STAMP)
	$(SYNC) --no-default-groups --inexact

full-env: $(UV_STAMP)
	$(SYNC) --all-extras

$(UV_STAMP):
	"$(or $(PYTHON),python3)" -m venv --clear .uv
	.uv/bin/python -m pip install --quiet --disable-pip-version-check uv==$(UV_VERSION)
	touch $@
