# The SAMPLE bank in a test like the Federal Reserve's: nine quarters of losses, the allowance, standardised RWA
# and CET1, and the stress capital buffer. The scenario files and the capital figures are made up.
#   creditdist run fed.yaml --out fed.zarr --workbook

portfolio:
  path: sample-book.csv
  ratings: $ratings
  fx: $fx

mitigation: {collateral: true, guarantees: true}
regulation: {junior_liens: recognised, sovereign_floor: true, project_finance: true}

model: {factor_correlation: sample-factor-correlation.csv}   # for economic capital
simulation: {trials: 16384}

scenarios:
  - name: fed-severely-adverse
    description: >-
      A made-up scenario. Its satellite, fed-supervisory, imitates the Fed's published results for US banks, and
      not the history of losses.
    macro:
      framework: fed
      path: scenarios/sample-fed-severely-adverse.csv   # the Fed's own files load unedited
      history: scenarios/sample-fed-history.csv
      satellite: fed-supervisory
      asset_classes: {bank: business}                   # which of its segments an asset class follows
      # segments: {Real estate: commercial property}    # or a sector
      segment_by: asset_class
      capital:                     # in the tape's units
        starting: $standardised_cet1
        quarterly_pre_provision_income: $quarterly_income
        quarterly_dividends: $quarterly_dividends       # not paid in the stress, but part of the buffer
        hurdle: 4.5%
