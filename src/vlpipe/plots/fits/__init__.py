"""The figures of a fit, from its tree alone."""
