# The same spring, with cases all over the country, as the base of the fit of the same name.
extends: country_spring
initial:
  - {nodes: ["*"], people: 300, stage: infectious}
