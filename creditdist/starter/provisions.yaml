# The SAMPLE bank's provisions under IFRS 9. The scenarios and their weights are made up.
#   creditdist provisions provisions.yaml                              # simulates nothing
#   creditdist run provisions.yaml --out provisions.zarr --workbook    # with capital, a report and a workbook

portfolio:
  path: sample-book.csv
  ratings: $ratings
  fx: $fx

mitigation: {collateral: true, guarantees: true}
regulation: {junior_liens: recognised, sovereign_floor: true, project_finance: true}

model: {factor_correlation: sample-factor-correlation.csv}   # for economic capital
simulation: {trials: 16384}

provisions:                        # reads stage, days_past_due, origination_rating, effective_rate and amortisation
  standard: ifrs9                  # ifrs9 | cecl
  # matrix: sp-1981-2016           # PD curves from a transition matrix, in place of a constant hazard
  staging: {pd_ratio: 3, low_risk_pd: 0.3%, days_past_due: 30}
  weights: {base: 55%, upside: 15%, property-slump: 20%, severe-recession: 10%}

scenarios:                         # a shock moves the first year's PD; a macro path moves each of its years'
  - name: upside
    description: A good year, with a fifth fewer defaults.
    shocks:
      - pd: {multiply: 0.8}
  - scenarios/property-slump.yaml
  - scenarios/severe-recession.yaml
