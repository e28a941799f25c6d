# The second route's probabilities are the ones that give the paper's stated equilibrium.
extends: test1
network:
  moves: []
  commuters:
    - {home: 1, work: 2, at_home: 0.09, at_work: 0.06, leave: 0.7, return: 0.3}
    - {home: 2, work: 3, at_home: 0.24, at_work: 0.05, leave: 0.2, return: 0.8}
initial: exponential
time: {end: 40}
