"""The user's own model: a function from a triangle to a PyMC model.

The function is called once (`building_pymc`), and its model is compiled (`compiled_pymc`) and
sampled (`posterior`). All that a fit will ever need is then simulated (`fitting`, `groups`), so
that the fitted model (`model`) is arrays alone, and can be saved without any code.
"""
