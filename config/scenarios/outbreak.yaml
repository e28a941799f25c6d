# Ten cases reach a port on 1 March. How many fall ill, and when? All numbers are illustrative.
network:
  nodes:
    - {id: Ashwick, population: 60000, longitude: 0.0, latitude: 50.0}
    - {id: Brill, population: 25000, longitude: 0.4, latitude: 50.2}
    - {id: Coleport, population: 10000, longitude: 0.7, latitude: 49.9}
    - {id: Dunmoor, population: 5000, longitude: -0.5, latitude: 50.3}
  # One person in twenty works in another town, most often in a large one nearby.
  commuters: {model: gravity, share: 0.05}
disease: seirs
time: {start: 2025-03-01, end: 2025-08-01}
initial:
  - {nodes: [Coleport], people: 10, stage: infectious}
contact: {reproduction_number: 2.5, scaling: frequency}
outputs: {by: residence}
