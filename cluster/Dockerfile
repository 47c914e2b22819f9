# From the repository's root: docker build -f cluster/Dockerfile -t creditdist:0.2.0 .
# BASE is any image with python3 (3.11 or later) and its venv module.
ARG BASE=docker.io/library/python:3.11-slim-bookworm

FROM ${BASE} AS build
RUN python3 -m venv /opt/uv && /opt/uv/bin/pip install --no-cache-dir "uv>=0.8"
ENV UV_PROJECT_ENVIRONMENT=/opt/creditdist UV_PYTHON=python3 UV_PYTHON_DOWNLOADS=never UV_NO_CACHE=1
WORKDIR /source
# The dependencies first, as a layer that outlasts changes to the code.
COPY pyproject.toml uv.lock ./
RUN /opt/uv/bin/uv sync --frozen --no-dev --no-install-project
COPY README.md ./
COPY scenarios scenarios
COPY creditdist creditdist
RUN /opt/uv/bin/uv sync --frozen --no-dev --no-editable

FROM ${BASE}
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp creditdist \
    && install -d -o creditdist -g creditdist /data
COPY --from=build /opt/creditdist /opt/creditdist
COPY cluster/dask.yaml /etc/dask/dask.yaml
COPY flows /app/flows
# Nothing is written outside /tmp and /data, so the root can be read-only.
ENV PATH=/opt/creditdist/bin:$PATH \
    PYTHONPATH=/app \
    PYTHONSAFEPATH=1 \
    PYTHONUNBUFFERED=1 \
    HOME=/tmp \
    NUMBA_CACHE_DIR=/tmp/numba \
    PREFECT_HOME=/tmp/prefect \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/tmp/prefect-ui \
    OPENBLAS_NUM_THREADS=1 \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false
USER 10001:10001
# For `creditdist run run.yaml`. Servers start elsewhere, since Prefect reads settings from this directory.
WORKDIR /data
CMD ["creditdist", "--help"]
