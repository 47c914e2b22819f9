# Sourced by the checks that install the built wheel in a scratch folder, away from the checkout.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
uv=$root/.tools/bin/uv
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# Write the locked versions to requirements.txt. Arguments go to `uv export`.
export_lock() {
    "$uv" export --quiet --project "$root" --frozen --no-emit-project --output-file requirements.txt "$@"
}

# Install requirements.txt and the wheel into venv, on the Python given.
install_wheel() {
    "$uv" build --quiet --wheel --out-dir . "$root"
    "$uv" venv --quiet --no-python-downloads --python "$1" venv
    "$uv" pip install --quiet --compile-bytecode --python venv/bin/python --requirement requirements.txt
    "$uv" pip install --quiet --python venv/bin/python --no-deps ./creditdist-*.whl
}

main_job() {
    venv/bin/creditdist init sample --facilities 5000
    PREFECT_HOME=$scratch/prefect venv/bin/creditdist run sample/run.yaml --out sample/results.zarr --workbook
    venv/bin/creditdist verify sample/results.zarr
    test -s sample/results.html
    test -s sample/results.xlsx
}
