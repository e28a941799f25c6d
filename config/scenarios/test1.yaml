network: three_nodes
initial: heavy_tailed
mobility: {rate: 1}
contact: {rate: 1, decay: 0, transmission: 0.2, noise: 1}
time: {end: 30, every: 0.25}
particles: {count: 1e6, replicates: 8, seed: 1}
