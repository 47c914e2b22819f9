# The SAMPLE bank on one Gaussian factor, which the analytic methods cover. To set them beside the simulation:
#   creditdist analytic analytic.yaml

portfolio:
  path: sample-book.csv
  ratings: $ratings
  fx: $fx

model: {factor_correlation: 1}
