# The MPI driver is built where there is an MPI compiler. `make build MPI=` leaves it out.
MPI ?= $(shell command -v mpicc)
FEATURES = $(if $(MPI),--features mpi)
# `make run PROFILE=dev` shares its build with the tests.
# It asks for their targets, since its dependencies would otherwise get other features.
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
# Some tests mostly wait, for Slurm or for a signal, so there are two more at a time than there are cores.
RUST_TEST_THREADS ?= $(shell expr $$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN) + 2)
SIDE_BY_SIDE = $(MAKE) --no-print-directory --jobs --keep-going

.PHONY: run build wheel manual test lint test-build test-rust test-python test-mpich test-without-mpi test-install \
	gpu-programs test-gpu validate validate-studies validate-writes build-packages test-packages

run: build
	$(CEREUS) run parfiles/ltb_quick.yaml --output runs/ltb_quick --overwrite

build:
	@scripts/install-packages hdf5 $(if $(MPI),clang)
	cargo build --profile $(PROFILE) $(TARGETS) --locked $(FEATURES)

wheel: .venv/installed
	$(PYTHON) -m pip wheel --no-deps --wheel-dir target/wheels .

manual: .venv/installed
	$(PYTHON) -m mkdocs build --strict --quiet

# Python's packages and the tests' other programs are installed while Rust compiles. Then all suites run at once.
test: build-packages
	@$(SIDE_BY_SIDE) test-build test-packages .venv/installed
	@$(SIDE_BY_SIDE) test-rust test-python lint $(if $(HAS_APT),test-mpich)
	@$(if $(HAS_APT),,echo "MPICH was not tested here, since that needs Debian's packages")

lint: build-packages .venv/installed
	cargo fmt --all --check
	$(WITH_OPEN_MPI) cargo clippy --workspace --all-targets --locked --features mpi -- -D warnings
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy validation python/cereus

# One build serves all the tests.
test-build: build-packages
	$(WITH_OPEN_MPI) RUSTC_WRAPPER=$${RUSTC_WRAPPER:-$(CURDIR)/scripts/quick-unit-tests} \
		cargo build --workspace --lib --bins --tests --locked --features mpi
	rm -rf $(PACKAGE) && mkdir -p $(PACKAGE) && cp python/cereus/*.py* $(PACKAGE)
	cp target/debug/lib_native.so $(PACKAGE)/_native.abi3.so

test-rust: test-build test-packages
	$(WITH_POCL) $(WITH_OPEN_MPI) RUST_TEST_THREADS=$(RUST_TEST_THREADS) \
		cargo test --workspace --locked --features mpi --no-fail-fast

test-python: test-build test-packages .venv/installed
	$(WITH_POCL) CEREUS=$(CURDIR)/target/debug/cereus PYTHONPATH=$(CURDIR)/$(dir $(PACKAGE)) \
		$(PYTHON) -m pytest -q tests/python

# The tests of ranks again, with MPICH. Cargo does not note which library mpi-sys was built for, but it keeps a build
# with another profile apart. So that crate gets one, and all that does not depend on it is shared with the first build.
# Of the crates that do, only the drivers have loops that these tests need optimised.
test-mpich: test-build test-packages
	$(WITH_POCL) TEST_MPI=mpich MPICC=mpicc.mpich CARGO_BUILD_BUILD_DIR=$(CURDIR)/target \
		cargo test --target-dir target/mpich --workspace --locked --features mpi --test runs \
		--config profile.dev.package.mpi-sys.opt-level=2 \
		--config profile.dev.package.cereus-gpu.opt-level=0 --config profile.dev.package.cereus.opt-level=0 \
		-- mpi:: checkpoints:: refinement::bits slurm::real slurm::shells

# The one test that needs a build without MPI, which `make test` has no time for.
test-without-mpi: test-packages
	cargo test --locked --test runs a_build_without_mpi

# Installs a wheel and a git URL into fresh environments, and times Python against the command.
# It makes two optimised builds.
test-install: wheel
	$(PYTHON) validation/install.py target/wheels

# The programs for `make test-gpu`, to be taken to a machine that has a GPU and perhaps no Rust.
gpu-programs: build
	FEATURES="$(FEATURES)" scripts/collect-programs $(CEREUS) $(GPU_PROGRAMS)

# All that needs one of NVIDIA's GPUs. It builds nothing.
test-gpu:
	python3 validation/gpu.py $(GPU_PROGRAMS)

validate: build-packages
	@$(SIDE_BY_SIDE) validate-studies validate-writes

validate-studies: build .venv/installed
	$(PYTHON) validation/validate.py $(CEREUS) runs/validation

# Makes each write of a run fail in turn.
validate-writes: build-packages
	$(WITH_OPEN_MPI) cargo test --workspace --locked --features mpi --test runs -- --ignored no_write_of_a_run

# The package manager does one job at a time, so this comes before all that runs side by side.
build-packages:
	@scripts/install-packages hdf5 mpi clang python

test-packages: build-packages
	@scripts/install-packages slurm ip script qemu pocl $(if $(HAS_APT),mpich)

.venv/installed: tests/python/requirements.txt
	@scripts/install-packages python
	python3 -m venv .venv
	$(PYTHON) -m pip install --quiet --no-compile --requirement $<
	touch $@
