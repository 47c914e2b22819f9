# The whole stack on one machine. docs/operations.md has the steps.
name: creditdist

x-creditdist: &creditdist
  image: creditdist:0.2.0
  build: {context: .., dockerfile: cluster/Dockerfile}
  # The owner of the data folder and the certificates.
  user: ${CREDITDIST_USER:?set CREDITDIST_USER to UID:GID}
  # Not the image's /data: Python and Prefect look for code and settings in the working directory.
  working_dir: /tmp
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-tls: &tls
  DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION: "True"
  DASK_DISTRIBUTED__COMM__TLS__CA_FILE: /tls/ca.crt
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT: /tls/tls.crt
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__KEY: /tls/tls.key
  DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT: /tls/tls.crt
  DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY: /tls/tls.key
  DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT: /tls/tls.crt
  DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY: /tls/tls.key

x-certificates: &certificates ${CREDITDIST_TLS:?set CREDITDIST_TLS to the folder of certificates}:/tls:ro
x-data: &data ${CREDITDIST_DATA:?set CREDITDIST_DATA to the folder that holds schedules.yaml}:/data

services:
  postgres:
    image: docker.io/library/postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_DB: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [database]
    healthcheck: {test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect], interval: 5s, retries: 24}

  prefect:
    <<: *creditdist
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_API_AUTH_STRING:?set PREFECT_API_AUTH_STRING to USER:PASSWORD}
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: postgres
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: ${POSTGRES_PASSWORD}
    ports: ["127.0.0.1:4200:4200"]
    networks: [default, database]
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 10s
      start_period: 3m

  scheduler:
    <<: *creditdist
    command: [dask, scheduler, --protocol, tls, --host, scheduler, --port, "8786", --no-dashboard]
    environment: *tls
    volumes: [*certificates]
    networks: [dask]

  worker:
    <<: *creditdist
    command: [dask, worker, "tls://scheduler:8786", --nthreads, "1", --no-nanny, --no-dashboard]
    environment: *tls
    volumes: [*certificates, *data]
    networks: [dask]
    depends_on: [scheduler]
    # A worker takes up to about 40 seconds to retire.
    stop_grace_period: 60s
    deploy:
      replicas: ${CREDITDIST_WORKERS:-2}

  flows:
    <<: *creditdist
    command: [python, -P, -m, flows, /data/schedules.yaml, --health, "127.0.0.1:8080"]
    environment:
      <<: *tls
      DASK_SCHEDULER_ADDRESS: tls://scheduler:8786
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: ${PREFECT_API_AUTH_STRING}
      # Passed on if it is set. Without it, nobody is told of a failure.
      CREDITDIST_WEBHOOK:
    volumes: [*certificates, *data]
    networks: [default, dask]
    depends_on:
      prefect: {condition: service_healthy}
      scheduler: {condition: service_started}
    # It takes up to 20 seconds to end a run, which the next flow server resumes.
    stop_grace_period: 40s
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/health')"]
      interval: 30s
      start_period: 3m

networks:
  dask: {internal: true}
  database: {internal: true}

volumes:
  postgres:
