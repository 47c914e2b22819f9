# A SAMPLE book of bonds, whose risk is mostly downgrades. The bonds, the rate and the spreads are made up.
#   creditdist run bonds.yaml --out bonds.zarr

portfolio: sample-bonds.csv        # PDs come from the matrix; a notch such as BBB+ takes its letter grade

model:
  factor_correlation: sample-factor-correlation.csv
  migration:
    matrix: sp-1981-2016           # S&P's average one-year rates; or a file of your own
    rate: $bond_rate
    spreads: $bond_spreads
    # curves: curves.csv           # forward zero rates by grade and year, in place of rate and spreads
  # horizon: {years: 3, draws: yearly, persistence: 0.5, run_off: true}   # draws: yearly | once

simulation: {trials: 32768}

bridge: [base]                     # with a step for migration, and one for a longer horizon

scenarios:
  - name: downgrades
    description: Every issuer takes the PD of a rating two notches lower, and downgrades grow likelier with it.
    shocks:
      - rating: {notches: -2}
  - name: spreads-widen
    description: Spreads widen by half, and those of BBB by 1.5 points.
    credit_spreads: {all: {multiply: 1.5}, BBB: {add: 1.5%}}
  - name: spreads-tighten
    description: Spreads narrow by a fifth, which is a gain.
    credit_spreads: {all: {multiply: 0.8}}
