# No value here is a secret: secrets are made beforehand and named. See docs/kubernetes.md.

image:
  repository: creditdist           # built from cluster/Dockerfile, and pushed to your registry
  tag: ""                          # by default the chart's appVersion
  pullPolicy: IfNotPresent
  pullSecrets: []

# The schedules file, as in flows/schedules.yaml. The chart adds `scheduler`. Set a run to null to drop it.
schedules:
  timezone: UTC
  nightly:
    cron: "0 2 * * 2-6"
    run_file: nightly.yaml
    tape: /data/tapes/{as_of}.csv
    results: /data/results/nightly
  quarterly:
    cron: "0 6 15 1,4,7,10 *"
    run_file: quarterly.yaml
    tape: /data/tapes/{as_of}.csv
    results: /data/results/quarterly

# Files beside the schedules file: run files, scenarios and small tables, by name.
files:
  nightly.yaml: |
    portfolio: {path: tape.csv}    # each date's tape is put here
    model: {factor_correlation: 0.6}
    simulation: {precision: 0.005}
    scenarios: [severe-recession]
  quarterly.yaml: |
    portfolio: {path: tape.csv}
    model: {factor_correlation: 0.6}
    simulation: {precision: 0.002}
    scenarios: [severe-recession, property-slump, energy-shock]

storage:
  volume:                          # at /data, in the flow server and every worker
    enabled: true
    existingClaim: ""              # without one, the chart makes a claim and keeps it
    # ReadWriteOnce keeps the flow server and the workers on one node; several need ReadWriteMany, or S3 alone.
    accessMode: ""                 # by default the claim's own, and ReadWriteOnce for a new one
    storageClass: ""
    size: 100Gi
  s3:
    enabled: false
    endpoint: ""                   # for anything but AWS
    region: us-east-1
    secretName: ""                 # AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY; or use the service account's role

identity:                          # of every pod but PostgreSQL; the volume must be writable by it
  user: 10001
  group: 10001                     # also the fsGroup
  supplementalGroups: []           # of the pods that mount the volume
  assigned: false                  # true sets no user or group, nor for PostgreSQL: OpenShift assigns them

alerts:
  secretName: ""                   # webhook (a URL); without it nobody is told. It needs networkPolicy.alerts

tls:                               # between the scheduler, the workers and the flow server
  enabled: true
  secretName: creditdist-tls       # ca.crt, tls.crt, tls.key

# The requests below fit one node of 4 CPUs and 8 GB. Raise them for a large book.
scheduler:
  resources:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {memory: 2Gi}

workers:
  replicas: 2
  threads: 1                       # one for each CPU requested
  resources:
    requests: {cpu: "1", memory: 1Gi}
    limits: {memory: 2Gi}
  autoscaling:                     # with a ReadWriteOnce volume, only as far as its node has room
    enabled: false
    minReplicas: 1
    maxReplicas: 32
    targetCPUUtilization: 60
  nodeSelector: {}                 # with a ReadWriteOnce volume, these two hold for the flow server too
  tolerations: []

flows:                             # each run's driver, which holds the whole book
  resources:
    requests: {cpu: 250m, memory: 1536Mi}
    limits: {memory: 8Gi}

prefect:
  apiUrl: ""                       # of an existing server; then the chart runs neither Prefect nor PostgreSQL
  secretName: creditdist-prefect   # auth-string (USER:PASSWORD); or api-key, for an existing server
  resources:
    requests: {cpu: 250m, memory: 768Mi}
    limits: {memory: 2Gi}

postgres:
  host: ""                         # of an existing database; then the chart runs none
  port: 5432
  database: prefect
  user: prefect
  secretName: creditdist-postgres  # password
  image: docker.io/library/postgres:17
  storageClass: ""
  size: 10Gi
  resources:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {memory: 1Gi}

networkPolicy:                     # denies all but DNS and the chart's own traffic
  enabled: true
  egress: []                       # rules that reach S3, or an existing Prefect server or database
  alerts: []                       # rules that reach the webhook, for the flow server and the Prefect server
  dns: []                          # rules in place of the default: port 53 anywhere, and 5353 in openshift-dns
  prefectFrom: []                  # peers that may reach the Prefect server, such as an ingress controller

test:                              # the pod of `helm test`
  timeoutSeconds: 270              # within Helm's own --timeout, which is five minutes by default
  resources:
    requests: {cpu: 100m, memory: 512Mi}
    limits: {memory: 2Gi}

serviceAccount:
  annotations: {}

# More environment for the flow server, the workers and the test, as in a pod's `env`.
env: []
