# The synthetic country from January to October, as the base of the fit of the same name.
# That fit finds the transmission and the first loads, so those here only stand in.
network: synthetic_country
time: {start: 2024-01-01, end: 2024-10-31}
initial:
  - {nodes: ["*"], fraction: 0.01, law: exponential, mean: 1}
contact: {rate: 1, decay: 0, transmission: 0.2, scaling: frequency}
recovery: {rate: 0.4, decay: 0.5}
