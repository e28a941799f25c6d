extends: test1
interventions:
  - {start: 2, cordon: [3], blocked: reroute}
