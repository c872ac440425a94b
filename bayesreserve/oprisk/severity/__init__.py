"""The size of a loss: a mixed Erlang under truncation and censoring, with any Pareto tail."""
