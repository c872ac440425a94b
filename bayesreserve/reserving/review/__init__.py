"""What a reserve review adds to any model: judgement, a tail, time, and margins for risk.

`docs/review.md` gives the methods.
"""
