# The SAMPLE bank in a test like the EBA's: three years of stage flows, impairments, RWA and CET1.
# The parameters, the macro workbook and the capital figures are all made up.
#   creditdist run eba.yaml --out eba.zarr --workbook

portfolio:
  path: sample-book.csv
  ratings: $ratings
  fx: $fx

regulation: {junior_liens: recognised, sovereign_floor: true, project_finance: true}

model: {factor_correlation: sample-factor-correlation.csv}   # for economic capital
simulation: {trials: 16384}

scenarios:
  - name: eba-baseline
    description: Made-up baseline parameters, which keep the tape's own rates.
    macro:
      framework: eba
      parameters: &baseline {path: scenarios/sample-eba-parameters.csv, where: {scenario: baseline}}
      segment_by: [country, asset_class]
      capital: &capital            # in the tape's units
        starting: $irb_cet1
        yearly_pre_provision_income: $yearly_income
        operational_rwa: $operational_rwa
        hurdle: 5.5%
  - name: eba-adverse
    description: Made-up adverse parameters, as the bank's own models would give them.
    macro:
      framework: eba
      parameters: {path: scenarios/sample-eba-parameters.csv, where: {scenario: adverse}}
      baseline: *baseline
      segment_by: [country, asset_class]
      capital: &stressed_capital
        <<: *capital
        yearly_pre_provision_income: $stressed_income
  # Without parameters, a satellite turns the EBA's workbook into them. None is shipped for Europe.
  # Fit your own with `creditdist calibrate satellite`.
  - name: eba-adverse-satellite
    description: >-
      A made-up adverse scenario. It borrows us-banks, which was fitted on US banks and US data, for European
      variables. That shows how the files are read, and says nothing about a European book.
    macro:
      framework: eba
      path: scenarios/sample-eba-macro.xlsx
      where: {scenario: adverse}
      history: scenarios/sample-eba-history.csv   # the workbook has one year, and this satellite's lags need two
      segment_by: country          # each country follows its own figures
      satellite: us-banks
      columns: {Real GDP growth: GDP, Unemployment rate: Unemployment}
      given_as: {Real GDP growth: annualised growth}
      asset_classes: {bank: business}
      stage_transitions: {stage1_to_2: 3%, stage2_to_1: 30%, stage2_pd_ratio: 4}
      capital: *stressed_capital
