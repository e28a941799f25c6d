nodes:
  - {id: 1, population: 0.3}
  - {id: 2, population: 0.6}
  - {id: 3, population: 0.1}
moves:
  columns: origins
  matrix:
    - [0.3, 0.1, 0.0]
    - [0.7, 0.7, 0.5]
    - [0.0, 0.2, 0.5]
