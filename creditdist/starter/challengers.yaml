# The SAMPLE bank on a model that the challengers cover: Gaussian, with a fixed LGD and no groups or guarantees.
#   creditdist analytic challengers.yaml                     # simulation, Pykhtin, CreditRisk+ and IRB
#   creditdist creditriskplus challengers.yaml --by country

portfolio:
  path: sample-book.csv
  ratings: $ratings
  fx: $fx
  # columns: {pd_sd: null}         # ignores the tape's pd_sd, and matches it to the asset correlation

model:
  loadings: {country: 0.4, sector: 0.6}               # to CreditRisk+, these are sector weights
  factor_correlation: sample-factor-correlation.csv

mitigation: {collateral: true}

creditriskplus:                    # reads pd_sd
  sectors: correlated              # correlated | independent, as in the original
  weighting: loss                  # loss | defaults, as in the original: what sets a sector's volatility
  # specific_share: 20%            # of every PD, which no sector moves
  # conventions: workbook          # the official workbook's banding, percentiles and contributions

simulation: {trials: 32768}

scenarios:
$scenarios
