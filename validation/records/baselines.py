"""This module has the plain predictors of days closed, which a model has to beat.

Each leaves the predicted earthquake out.
"""

import numpy as np
import pandas as pd
from scipy.stats import norm

from geo_risk.commands.fit.ledger import SHORTEST_DAYS


def by_polynomial(closures: pd.DataFrame, degree: int) -> pd.DataFrame:
    """Predict ln days by least squares on the highest intensity. Degree 0 is one constant."""
    predictions = []
    for quake, left_out in closures.groupby("quake"):
        others = closures[closures["quake"] != quake]
        ln_days = np.log(others["days"])
        polynomial = np.polynomial.Polynomial.fit(others["intensity_max"], ln_days, degree)
        sigma = np.std(ln_days - polynomial(others["intensity_max"]), ddof=degree + 1)

        ln_median = polynomial(left_out["intensity_max"])
        columns = {}
        for percentile in (5, 50, 95):
            days = np.exp(ln_median + sigma * norm.ppf(percentile / 100))
            columns[f"days_p{percentile}"] = days.clip(SHORTEST_DAYS)
        predictions.append(left_out.assign(**columns))
    return pd.concat(predictions)
