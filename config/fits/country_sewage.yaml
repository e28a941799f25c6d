# Where is the load rising, and what comes next? The samples are generated, and of no real place.
base: country_sewage
data:
  file: ../data/synthetic_samples.csv
  time: date
  value: copies_per_ml
  site: plant
  sites: {file: ../data/synthetic_plants.csv, node: town}
drift: {every: 7}
backtest: {from: 2024-06-02}
