# The MPI driver is built where there is an MPI compiler. `make build MPI=` leaves it out.
MPI ?= $(shell command -v mpicc)
FEATURES = $(if $(MPI),--features mpi)
# `make run PROFILE=dev` shares its build with the tests. It asks for their targets, or its dependencies would get other features.
PROFILE = release
TARGETS = $(if $(filter dev,$(PROFILE)),--workspace --bins --tests)
CEREUS = target/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))/cereus
PYTHON = .venv/bin/python
# The Python package with the development build's module, which the tests import.
PACKAGE = target/python/cereus
# Debian and its kin can have Open MPI and MPICH side by side, and the tests then use both, each by its own name.
HAS_APT = $(shell command -v apt-get)
WITH_OPEN_MPI = MPICC=$$(command -v mpicc.openmpi || echo $${MPICC:-mpicc})
# The tests keep their kernels to themselves. PoCL compiles each only once, and MPI does not load it.
WITH_POCL = CEREUS_CACHE=$(CURDIR)/target/kernels POCL_CACHE_DIR=$(CURDIR)/target/kernels/pocl \
	POCL_WORK_GROUP_SPECIALIZATION=0 HWLOC_COMPONENTS=-opencl
GPU_PROGRAMS = target/gpu

.PHONY: run build wheel manual test lint test-build test-rust test-python test-mpich test-without-mpi test-install \
	gpu-programs test-gpu validate test-packages

run: build
	$(CEREUS) run parfiles/ltb_quick.yaml --output runs/ltb_quick --overwrite

build:
	@scripts/install-packages hdf5 $(if $(MPI),clang)
	cargo build --profile $(PROFILE) $(TARGETS) --locked $(FEATURES)

wheel: .venv/installed
	$(PYTHON) -m pip wheel --no-deps --wheel-dir target/wheels .

manual: .venv/installed
	$(PYTHON) -m mkdocs build --strict --quiet

test: lint test-rust test-python
	$(if $(HAS_APT),$(MAKE) test-mpich,@echo "MPICH is not tested here, since that needs Debian's packages")

lint: test-packages .venv/installed
	cargo fmt --all --check
	$(WITH_OPEN_MPI) cargo clippy --workspace --all-targets --locked --features mpi -- -D warnings
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy validation python/cereus

# One build serves all the tests.
test-build: test-packages
	$(WITH_OPEN_MPI) cargo build --workspace --lib --bins --tests --locked --features mpi
	rm -rf $(PACKAGE) && mkdir -p $(PACKAGE) && cp python/cereus/*.py* $(PACKAGE)
	cp target/debug/lib_native.so $(PACKAGE)/_native.abi3.so

test-rust: test-build
	$(WITH_POCL) $(WITH_OPEN_MPI) cargo test --workspace --locked --features mpi

test-python: test-build .venv/installed
	$(WITH_POCL) CEREUS=$(CURDIR)/target/debug/cereus PYTHONPATH=$(CURDIR)/$(dir $(PACKAGE)) $(PYTHON) -m pytest -q tests/python

# The tests of ranks again, with MPICH. Cargo does not note which library mpi-sys was built for, but it keeps a build
# with another profile apart. So that crate gets one, and all that does not depend on it is shared with the first build.
test-mpich: test-packages
	@scripts/install-packages mpich
	$(WITH_POCL) TEST_MPI=mpich MPICC=mpicc.mpich CARGO_BUILD_BUILD_DIR=$(CURDIR)/target cargo test --target-dir target/mpich \
		--config profile.dev.package.mpi-sys.opt-level=2 --workspace --locked --features mpi --test runs \
		-- mpi:: checkpoints:: refinement::bits slurm::real slurm::shells

# The one test that needs a build without MPI, which `make test` has no time for.
test-without-mpi: test-packages
	cargo test --locked --test runs a_build_without_mpi

# Installs a wheel and a git URL into fresh environments, and times Python against the command. It makes two optimised builds.
test-install: wheel
	$(PYTHON) validation/install.py target/wheels

# The programs for `make test-gpu`, to be taken to a machine that has a GPU and perhaps no Rust.
gpu-programs: build
	FEATURES="$(FEATURES)" scripts/collect-programs $(CEREUS) $(GPU_PROGRAMS)

# All that needs one of NVIDIA's GPUs. It builds nothing.
test-gpu:
	python3 validation/gpu.py $(GPU_PROGRAMS)

validate: build .venv/installed
	$(WITH_OPEN_MPI) cargo test --workspace --locked --features mpi --test runs -- --ignored no_write_of_a_run
	$(PYTHON) validation/paper.py $(CEREUS) runs/validation
	$(PYTHON) validation/cosmology.py $(CEREUS) runs/validation
	$(PYTHON) validation/backreaction.py $(CEREUS) runs/validation
	$(PYTHON) validation/refinement.py $(CEREUS) runs/validation
	$(PYTHON) validation/collapse.py $(CEREUS) runs/validation
	$(PYTHON) validation/early_universe.py $(CEREUS) runs/validation
	$(PYTHON) validation/rays.py $(CEREUS) runs/validation
	$(PYTHON) validation/particles.py $(CEREUS) runs/validation

test-packages:
	@scripts/install-packages hdf5 mpi clang slurm ip script qemu pocl

.venv/installed: tests/python/requirements.txt
	@scripts/install-packages python
	python3 -m venv .venv
	$(PYTHON) -m pip install --quiet --no-compile --requirement $<
	touch $@
