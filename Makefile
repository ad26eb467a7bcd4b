PYTHON ?= python3
# On a cluster, load the site's MPI and run: make MPI= ...
MPI ?= ,mpich
RANKS ?= 2

export PATH := $(CURDIR)/.venv/bin:$(PATH)
# Open MPI refuses more ranks than cores unless told otherwise; other libraries ignore these.
export OMPI_MCA_rmaps_base_oversubscribe = 1
export PRTE_MCA_rmaps_default_mapping_policy = :oversubscribe
PY := .venv/bin/python
READY := .venv/ready

.PHONY: run test test-slurm lint benchmark scaling paper figures

run: $(READY)
	env mpirun -n 7 $(PY) -m mpi_admm

test: $(READY)
	$(PY) -m pytest -n 2 --dist worksteal

test-slurm: $(READY)
	tests/cluster/beside-slurm $(PY) -m pytest -m cluster

lint: $(READY)
	$(PY) -m pip install --quiet --editable '.[lint]'
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache

benchmark: $(READY)
	$(PY) -m analysis.benchmark

scaling: $(READY)
	$(PY) -m analysis.scaling run results/scaling --ranks $(RANKS)
	$(PY) -m analysis.scaling report results/scaling
	$(PY) -m analysis.scaling model results/scaling

paper: $(READY)
	$(PY) -m analysis.paper run --ranks $(RANKS)
	$(PY) -m analysis.paper draw

figures: $(READY)
	$(PY) -m analysis.paper draw

$(READY): setup.cfg
	$(PYTHON) -m venv .venv
	$(PY) -m pip install --quiet --disable-pip-version-check --editable '.[test$(MPI)]'
	touch $@
