"""Solvers: from a Model to a Solution."""
