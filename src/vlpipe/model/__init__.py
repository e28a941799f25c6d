"""A scenario as arrays."""
