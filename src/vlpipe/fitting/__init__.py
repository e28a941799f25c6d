"""Fits to samples of wastewater and counts of cases, with forecasts and their scores."""
