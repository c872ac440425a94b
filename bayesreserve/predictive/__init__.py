"""Predictive distributions of losses, by the fast Fourier transform."""
