"""Plain predictors of days closed, which a model has to beat. Each leaves the predicted earthquake out."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from geo_risk.commands.fit.ledger import SHORTEST_DAYS


def by_polynomial(closures: pd.DataFrame, degree: int) -> pd.DataFrame:
    """ln days by least squares on the highest intensity; of degree 0, one constant."""
    parts = []
    for quake, own in closures.groupby("quake"):
        rest = closures[closures["quake"] != quake]
        line = np.polynomial.Polynomial.fit(rest["intensity_max"], np.log(rest["days"]), degree)
        scatter = np.std(np.log(rest["days"]) - line(rest["intensity_max"]), ddof=degree + 1)
        days = {
            f"days_p{p}": np.exp(line(own["intensity_max"]) + scatter * norm.ppf(p / 100))
            for p in (5, 50, 95)
        }
        parts.append(
            own.assign(**{name: values.clip(SHORTEST_DAYS) for name, values in days.items()})
        )
    return pd.concat(parts)
