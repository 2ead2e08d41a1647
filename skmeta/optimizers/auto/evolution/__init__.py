"""Population searches as stages: differential evolution and CMA-ES."""
