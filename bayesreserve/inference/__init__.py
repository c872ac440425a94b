"""The engines, their diagnostics, and the Fit that holds a result."""
