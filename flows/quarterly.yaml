# The quarterly stress test. Put the supervisor's scenarios in the place of these illustrative ones, such as
#   {name: adverse, macro: {framework: eba, parameters: adverse.csv, baseline: baseline.csv, capital: {starting: 4.0e8}}}
portfolio:
  path: tape.csv                   # the schedules file puts each date's tape here
model: {factor_correlation: 0.6}
simulation: {precision: 0.002}
regulation: {rules: basel3}
bridge: [base]
scenarios: [severe-recession, property-slump, energy-shock]
