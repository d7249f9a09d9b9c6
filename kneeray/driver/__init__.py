"""Settings, the run loop and sweeps."""
