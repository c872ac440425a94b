"""Aggregating and allocating capital with gamma mixtures: Chen, Song and Su (2023)."""
