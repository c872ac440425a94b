"""Back-tests: predicting from what was known then, and scoring against what was paid since."""
