"""Monte Carlo: particles that travel, meet and are tested."""
