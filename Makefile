PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin

.PHONY: install demo test test-releases test-errors test-browser test-cluster soak lint benchmark

install: .venv/.installed

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/python -m pip install --quiet "uv>=0.8"

.venv/.installed: pyproject.toml uv.lock | $(UV)
	$(UV) sync --frozen --python .tools/bin/python --no-python-downloads
	touch $@

demo: install
	@rm -rf build/demo
	@$(BIN)/creditdist init build/demo
	@$(BIN)/creditdist run build/demo/run.yaml --out build/demo/results.zarr

# OpenBLAS's idle threads would spin, on cores that other workers need.
test test-releases test-errors: export OPENBLAS_THREAD_TIMEOUT = 4

test: install
	$(BIN)/pytest -n 3 --dist loadfile --ignore tests/releases --ignore tests/engine/test_errors.py

test-releases: install
	$(BIN)/pytest -n 2 tests/releases

test-errors: install
	$(BIN)/pytest -n 2 --dist worksteal tests/engine/test_errors.py

test-browser: install
	bash tests/browser/install.sh
	PATH="$$PATH:$(CURDIR)/.tools/browsers/bin" $(BIN)/pytest -m browser -n 2 --dist loadgroup tests/browser

test-cluster: install
	bash tests/cluster/install-servers.sh
	$(BIN)/pytest -m cluster -n 2 --dist loadfile tests/cluster tests/orchestration/test_flows.py

soak: install
	bash tests/cluster/install-servers.sh
	$(BIN)/python -u -m tests.soak

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: install
	$(BIN)/python -m benchmarks
