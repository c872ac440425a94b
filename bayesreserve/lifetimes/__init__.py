"""Dependent lifetimes: the Tweedie common shock of Alai, Landsman and Sherris (2013)."""
