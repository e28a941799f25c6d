"""Datasets, their files and their ensembles."""
