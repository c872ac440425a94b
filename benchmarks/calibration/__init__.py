"""Simulation-based calibration (Talts and others, 2018) of our engine on every Bayesian model."""
