"""Which figures exist. The workflow reads this without importing matplotlib."""

# The paper's figures, with the scenarios that each shows.
DRAWINGS = {"schematic": ("test1",), "network": ("test1",), "commuter_network": ("test2",)}
SERIES = {
    "test1": ("test1", "test1_cordon"),
    "test2": ("test2",),
    "test3_constant": ("test3_constant",),
    "test3_by_load": ("test3_by_load",),
}
STANDARD = ("network", "timeseries")
FORMATS = ("pdf", "png")
