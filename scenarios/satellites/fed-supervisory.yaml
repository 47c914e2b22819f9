# In each segment, annual rate = Φ(intercept + Σ coefficient × term).
description: The nine-quarter loss rates that the Federal Reserve published for its stress tests of 2013
  to 2026, on those tests' scenarios. It imitates the supervisor, not history, and has no place in provisions.
command: creditdist calibrate supervisory aggregate_loss_rates_2013_2026.csv --scenarios scenarios_2013_2026.csv
  --history 2026_Final_Historic_Domestic.csv --jump-off jump_off_index_levels.csv --like us-banks --imitates
  'Federal Reserve' --segment business=loss_comml_ind_loan_rate --segment 'commercial property=loss_dom_cre_loan_rate'
  --segment cards=loss_credit_card_loan_rate --segment mortgages=loss_dom_first_mtg_rate --term 'business=BBB
  corporate yield - 10-year Treasury yield' --term 'commercial property=growth(Commercial Real Estate
  Price Index, 8)' --term 'cards=Unemployment rate' --term 'mortgages=growth(House Price Index, 8)' --percent
  --quarters 9 --test-from 2016
imitates: Federal Reserve
segments:
  business:
    asset_classes: [corporate, sme]
    long_run_rate: 0.00740678
    correlation: 0.0712799
    intercept: -2.30467
    terms:
    - variable: BBB corporate yield
      minus: 10-year Treasury yield
      coefficient: 0.114888
      fitted_range: [1.8, 5.8]
    fit:
      first: '2013'
      last: '2026'
      scenarios: 21
      forward_tests: 12
      within_a_fifth: {predicted: 12, last_exercise: 12, like: 0}
  commercial property:
    asset_classes: [hvcre]
    long_run_rate: 0.00532155
    correlation: 0.156695
    intercept: -2.24013
    terms:
    - variable: Commercial Real Estate Price Index
      transform: growth
      over: 8
      coefficient: -0.0163357
      fitted_range: [-51.0733, 17.8429]
    fit:
      first: '2013'
      last: '2026'
      scenarios: 20
      forward_tests: 12
      within_a_fifth: {predicted: 7, last_exercise: 8, like: 0}
  cards:
    asset_classes: [qrre]
    long_run_rate: 0.0467271
    correlation: 0.0270367
    intercept: -1.98138
    terms:
    - variable: Unemployment rate
      coefficient: 0.0620679
      fitted_range: [4.3, 12.5]
    fit:
      first: '2013'
      last: '2026'
      scenarios: 21
      forward_tests: 12
      within_a_fifth: {predicted: 12, last_exercise: 10, like: 7}
  mortgages:
    asset_classes: [mortgage]
    long_run_rate: 0.004325
    correlation: 0.153854
    intercept: -2.96498
    terms:
    - variable: House Price Index
      transform: growth
      over: 8
      coefficient: -0.0204878
      fitted_range: [-47.3094, 15.0437]
    fit:
      first: '2013'
      last: '2026'
      scenarios: 21
      forward_tests: 12
      within_a_fifth: {predicted: 6, last_exercise: 5, like: 0}
