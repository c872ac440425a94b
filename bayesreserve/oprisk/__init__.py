"""Operational risk: Pascal mixture counts and mixed Erlang sizes, after Badescu et al. (2015)."""
