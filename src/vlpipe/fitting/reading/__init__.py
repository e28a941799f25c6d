"""From a file of samples to their arrays."""
