# The same spring in four regions, with cases in all, as the base of the fit of the same name.
extends: country_spring
network: {merge: region}
initial:
  - {nodes: ["*"], people: 300, stage: infectious}
