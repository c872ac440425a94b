"""Densities and samplers: arrays in, arrays out."""
