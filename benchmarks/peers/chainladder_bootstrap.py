"""An analyst's script: 10,000 bootstrap reserves of the cells in a file, with chainladder."""

import json
import sys

import chainladder
import numpy as np
import pandas as pd

triangle = chainladder.Triangle(
    pd.read_csv(sys.argv[1]), "origin", "valuation", "paid", cumulative=True
)
resampled = chainladder.BootstrapODPSample(n_sims=10_000, random_state=1).fit_transform(triangle)
reserves = chainladder.Chainladder().fit(resampled).ibnr_.sum("origin").values.ravel()
print(
    json.dumps(
        {"mean": reserves.mean(), "sd": reserves.std(), "99.5%": np.quantile(reserves, 0.995)}
    )
)
