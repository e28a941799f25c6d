# Fewer contacts in the example outbreak, against doing nothing.
base: outbreak
compare: [outbreak_distancing]
