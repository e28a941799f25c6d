# How fast did it spread, and what did staying at home do? The counts are generated, with a
# reproduction number of 2.8, contacts cut to 0.3, and two in five cases reported.
base: country_cases
data:
  file: ../data/synthetic_cases.csv
  time: week_ending
  value: cases
  node: region
  measures: onset
estimate:
  contact.reproduction_number: {prior: lognormal, median: 2, sigma: 0.4}
  interventions[0].scale.contact.rate: {prior: uniform, low: 0, high: 1}
