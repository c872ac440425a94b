"""The credibility ladder: our default model. `docs/credibility-ladder.md` has its equations."""
