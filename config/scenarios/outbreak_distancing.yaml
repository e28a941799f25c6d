# The same outbreak, with 40% fewer contacts from 1 April.
extends: outbreak
interventions:
  - {start: 2025-04-01, scale: {contact.rate: 0.6}}
