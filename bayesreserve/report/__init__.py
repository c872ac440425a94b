"""The page, and the plot style, that every family of models fills in."""
