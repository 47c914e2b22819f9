# Dask's settings for creditdist. The image has them; elsewhere, set DASK_CONFIG to this file.
distributed:
  scheduler:
    # Blocks are safe to repeat, and a lost machine is seldom its block's fault.
    allowed-failures: 5
    # The tasks of a worker that has gone silent move to the others after this long.
    worker-ttl: 2 minutes
    # These pages have no password, so only health and metrics are served.
    http:
      routes: [distributed.http.health, distributed.http.scheduler.prometheus]
  worker:
    # On SIGTERM it hands its tasks back, so that scaling down counts as no death.
    preload: [creditdist.orchestration.retiring]
    http:
      routes: [distributed.http.health, distributed.http.worker.prometheus]
    # Results go to the store, so there is nothing to spill, and a paused worker would never recover.
    memory: {target: false, spill: false, pause: false}
    profile: {enabled: false}
  # An idle scheduler otherwise spends 2% of a core on watching itself.
  admin:
    tick: {interval: 250ms}
    system-monitor: {interval: 5s}
  comm:
    timeouts: {connect: 60s, tcp: 60s}
