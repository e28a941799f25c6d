extends: test2
network:
  commuters:
    - {home: 1, work: 2, at_home: 0.09, at_work: 0.06, leave: 0.7, return: 0.3}
    - {home: 2, work: 3, at_home: 0.24, at_work: 0.05, leave: 0.8, return: 0.2}
