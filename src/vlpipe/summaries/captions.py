"""A scenario's figures in the order of its page, with their captions there and in the report."""

CAPTIONS = {
    "timeseries": "The infection over time",
    "stages": "The population in each stage",
    "regions": "The infection by region",
    "maps": "The infection from place to place",
    "arrival": "When the infection reaches each node",
    "arrival_map": "A map of when the infection arrives",
    "distribution": "The distribution of loads",
    "network": "The network",
}
