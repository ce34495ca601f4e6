BUILD ?= build
PYTHON ?= /usr/bin/python3
JOBS ?= $(shell nproc)
CMAKE_FLAGS ?=
FUZZ_SECONDS ?= 300
THIS_MACHINE = OFF
MAKEFLAGS += --no-print-directory
export PYTHONDONTWRITEBYTECODE = 1

# A build folder keeps the generator that it began with.
configure = $$(command -v ninja >/dev/null && echo env CMAKE_GENERATOR=Ninja) cmake -S . -B $(1)

# Python tools that Debian lacks live in an environment beside the build.
VENV = $(abspath $(BUILD))/venv
pip_install = ([ -x $(VENV)/bin/pip ] || $(PYTHON) -m venv --system-site-packages $(VENV)) && \
  $(VENV)/bin/pip install --quiet

.PHONY: build configure-tests test demo deb wheel docs bench studies cuda-kernels cuda-architectures neon sanitize fuzz try-pip \
  test-wheel try-wheel gpu-kit try-gpu-kit lint format clean

build:
	@scripts/install-packages.sh build
	$(call configure,$(BUILD)) -DBIPOLE_THIS_MACHINE=$(THIS_MACHINE) $(CMAKE_FLAGS)
	cmake --build $(BUILD) --parallel $(JOBS) --target bipole_command

configure-tests:
	@scripts/install-packages.sh build python test
	@$(pip_install) 'nanobind==3.1.0' 'ipywidgets==8.1.*' 'voila==0.5.*' 'ipykernel==7.*'
	$(call configure,$(BUILD)) -DBIPOLE_THIS_MACHINE=OFF -DBIPOLE_TESTS=ON -DBIPOLE_PYTHON=ON \
	  -DPython_EXECUTABLE=$(VENV)/bin/python $(CMAKE_FLAGS)

test: configure-tests
	cmake --build $(BUILD) --parallel $(JOBS)
	$(PYTHON) scripts/run_tests.py $(BUILD)

# A full build that is there already stays one.
demo: THIS_MACHINE = $(shell grep -qs BIPOLE_THIS_MACHINE:BOOL=OFF $(BUILD)/CMakeCache.txt && echo OFF || echo ON)
demo: build
	@scripts/demo.sh $(BUILD) "$$VIDEO"

deb: build
	@scripts/install-packages.sh deb
	cpack --config $(BUILD)/CPackConfig.cmake -B $(BUILD)

wheel:
	@scripts/install-packages.sh build python wheel
	PYTHON=$(PYTHON) scripts/wheel/build.sh $(BUILD)

test-wheel:
	@scripts/install-packages.sh test
	PYTHON=$(PYTHON) scripts/wheel/test.sh $(BUILD)

try-wheel:
	@scripts/install-packages.sh bare
	PYTHON=$(PYTHON) scripts/wheel/try.sh $(BUILD)

gpu-kit:
	@scripts/install-packages.sh build python test wheel bench
	scripts/kit/build.sh $(BUILD)

try-gpu-kit: configure-tests
	@scripts/install-packages.sh bare
	cmake --build $(BUILD) --parallel $(JOBS) --target emulated_cuda
	scripts/kit/try.sh $(BUILD) "$$VIDEO"

docs:
	@scripts/install-packages.sh python
	@$(pip_install) 'mkdocs==1.6.1' 'mkdocs-material==9.5.49'
	$(VENV)/bin/mkdocs build --strict --site-dir $(abspath $(BUILD))/site
	@echo "Open $(BUILD)/site/index.html"

# JAX wants a newer NumPy than Debian's OpenCV was built for, so it gets an environment of its own.
bench: configure-tests
	@scripts/install-packages.sh bench
	@[ -d $(BUILD)/jax ] || $(PYTHON) -m venv $(BUILD)/jax
	@$(BUILD)/jax/bin/pip install --quiet '$(or $(JAX),jax)'
	@$(BUILD)/jax/bin/pip install --quiet 'ANNarchy>=5' nanobind || echo "ANNarchy did not install, and will be skipped"
	@$(BUILD)/jax/bin/pip install --quiet torch || echo "PyTorch did not install, and will be skipped"
	@$(BUILD)/jax/bin/pip install --quiet psignifit || echo "psignifit did not install, and will be skipped"
	cmake --build $(BUILD) --parallel $(JOBS) --target bipole_command bipole_batch bipole_host _core
	$(PYTHON) bench/run.py --bipole $(BUILD)/bipole --jax-python $(BUILD)/jax/bin/python $(BENCH_FLAGS)

studies: build
	@scripts/install-packages.sh studies
	$(PYTHON) studies $(STUDY) --data "$(DATA)" --bipole $(BUILD)/bipole -o $(BUILD)/studies

cuda-kernels: configure-tests
	cmake --build $(BUILD) --parallel $(JOBS) --target cuda_launches cuda_counts
	$(PYTHON) bench/cuda_kernels.py $(BUILD)
	@echo && $(BUILD)/tests/cuda_counts

# With warnings as errors, a register spill on any of them fails.
cuda-architectures:
	$(call configure,$(BUILD)/architectures) -DBIPOLE_WERROR=ON -DCMAKE_CUDA_ARCHITECTURES="75;80;86;89;90;120"
	cmake --build $(BUILD)/architectures --parallel $(JOBS) --target bipole_cuda

neon:
	@scripts/install-packages.sh build neon
	scripts/neon/run.sh $(BUILD)/neon

sanitize:
	$(MAKE) test BUILD=$(BUILD)-sanitize CMAKE_FLAGS="-DBIPOLE_SANITIZE=ON -DBIPOLE_CUDA=OFF $(CMAKE_FLAGS)"

fuzz:
	@scripts/install-packages.sh build fuzz
	$(call configure,$(BUILD)) $(CMAKE_FLAGS)
	scripts/fuzz.sh $(BUILD) $(FUZZ_SECONDS)

try-pip:
	@scripts/install-packages.sh build python
	PYTHON=$(PYTHON) scripts/try_pip.sh

lint: configure-tests
	@scripts/install-packages.sh lint
	@$(pip_install) 'ruff==0.6.9' 'mypy==1.11.2'
	scripts/lint.sh $(BUILD)

format:
	@$(pip_install) 'ruff==0.6.9'
	git ls-files -co --exclude-standard '*.h' '*.cpp' '*.cu' | xargs clang-format -i
	$(VENV)/bin/ruff format --no-cache .

clean:
	rm -rf $(BUILD) $(BUILD)-sanitize
