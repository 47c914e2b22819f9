# What `python -m flows` serves. Paths start at this file's folder; s3:// URLs work too.

timezone: UTC
# scheduler: tls://scheduler:8786  # an existing Dask cluster; without it, a local one for each run
# workers: 8                       # of that local cluster; by default one for each core
retries: 3                         # a retry resumes, and looks again for a late tape
retry_delay_seconds: 600
resumes: 5                         # of a run that crashed or was cancelled
# webhook: https://HOST/PATH       # told of failures, breaches and missed runs; or set CREDITDIST_WEBHOOK

nightly:
  cron: "0 2 * * 2-6"              # Tuesday to Saturday, on the tape of the day before
  run_file: nightly.yaml
  tape: tapes/{as_of}.csv          # 2026-03-31.csv; or {as_of:%Y%m%d}
  results: results/nightly
  limits:
    - {figure: total_economic_capital, max_change: 10%}
    # - {figure: economic_capital, sector: Real estate, confidence: 0.999, max: 250000000}

quarterly:
  cron: "0 6 15 1,4,7,10 *"        # on the tape of the last quarter's end
  run_file: quarterly.yaml
  tape: tapes/{as_of}.csv
  results: results/quarterly
  workbook: true                   # an Excel workbook beside each report
  # limits:
  #   - {figure: total_economic_capital, scenario: severe-recession, max: 4000000000}
