"""Loss triangles, and the models that predict what is still to pay on them."""
