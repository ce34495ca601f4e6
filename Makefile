BUILD ?= build
PYTHON ?= /usr/bin/python3
JOBS ?= $(shell nproc)
CMAKE_FLAGS ?=
MAKEFLAGS += --no-print-directory
export PYTHONDONTWRITEBYTECODE = 1

.PHONY: build test demo bench lint format clean

build:
	@scripts/install-packages.sh build
	cmake -S . -B $(BUILD) $(CMAKE_FLAGS)
	cmake --build $(BUILD) --parallel $(JOBS) --target bipole_command

test:
	@scripts/install-packages.sh build test
	cmake -S . -B $(BUILD) -DBIPOLE_TESTS=ON $(CMAKE_FLAGS)
	cmake --build $(BUILD) --parallel $(JOBS)
	$(PYTHON) scripts/run_tests.py $(BUILD)

demo: build
	@scripts/demo.sh $(BUILD) "$$VIDEO"

bench: build
	@scripts/install-packages.sh bench
	cmake --build $(BUILD) --parallel $(JOBS) --target bipole_batch
	$(PYTHON) bench/run.py --bipole $(BUILD)/bipole $(BENCH_FLAGS)

lint:
	@scripts/install-packages.sh build test lint
	cmake -S . -B $(BUILD) -DBIPOLE_TESTS=ON $(CMAKE_FLAGS)
	scripts/lint.sh $(BUILD)

format:
	git ls-files -co --exclude-standard '*.h' '*.cpp' '*.cu' | xargs clang-format -i
	$(BUILD)/venv/bin/ruff format --no-cache .

clean:
	rm -rf $(BUILD)
