"""The names of a fit's files, which the workflow reads without loading the rest."""

ALWAYS = ("fit.nc", "summary.csv", "fitted.yaml", "forecast.csv", "draws.csv")
SOMETIMES = ("transmission.csv", "scores.csv", "backtest.csv")
