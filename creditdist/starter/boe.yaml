# The SAMPLE bank in a test like the Bank of England's: five years of stage flows, impairments, RWA and CET1.
# The workbook and the capital figures are made up.
#   creditdist run boe.yaml --out boe.zarr --workbook

portfolio:
  path: sample-book.csv
  ratings: $ratings
  fx: $fx

mitigation: {collateral: true, guarantees: true}
regulation: {junior_liens: recognised, sovereign_floor: true, project_finance: true}

model: {factor_correlation: sample-factor-correlation.csv}   # for economic capital
simulation: {trials: 16384}

scenarios:
  # No satellite is shipped for the UK. Fit your own with `creditdist calibrate satellite`, or give five years
  # of `parameters` as in eba.yaml.
  - name: boe-stress
    description: >-
      A made-up scenario. It borrows us-banks, which was fitted on US banks and US data, for UK variables. That
      shows how the workbook is read, and says nothing about a UK book.
    macro:
      framework: boe
      path: scenarios/sample-boe-variable-paths.xlsx
      sheet: Macroeconomic variables   # a warning says that the guidance below its table is not read
      start: $first_year Q1               # the rows before it are the history
      satellite: us-banks
      columns:                     # the workbook's names for the satellite's variables
        Real GDP growth: UK real GDP
        Unemployment rate: UK unemployment rate
      given_as: {Real GDP growth: level}
      asset_classes: {bank: business}
      segment_by: asset_class
      stage_transitions: {stage1_to_2: 3%, stage2_to_1: 30%, stage2_pd_ratio: 4}
      capital:                     # in the tape's units
        starting: $irb_cet1
        yearly_pre_provision_income: $stressed_income
        operational_rwa: $operational_rwa
        hurdle: 6.5%
