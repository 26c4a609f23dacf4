"""This module tries every programme of works, as the manual defines one."""

import math

import numpy as np


def best_present_value(group, cost, benefit, per_year, years, total, rate):
    """Return the most that any programme is worth. A group takes at most one item."""
    # Each row is a programme so far: its spending in each year, and then its worth.
    programmes = np.zeros((1, years + 1))
    for number in set(group):
        choices = [np.zeros(years + 1)]
        for item in np.flatnonzero(group == number):
            duration = math.ceil(cost[item] / per_year)
            for first in range(years - duration + 1):
                choice = np.zeros(years + 1)
                choice[first : first + duration] = cost[item] / duration
                choice[-1] = benefit[item] / (1 + rate) ** (first + duration - 1)
                choices.append(choice)
        programmes = (programmes[:, None] + np.array(choices)).reshape(-1, years + 1)
        spending = programmes[:, :-1]
        fits = (spending.max(axis=1) <= per_year + 1e-9) & (spending.sum(axis=1) <= total + 1e-9)
        programmes = programmes[fits]
    return programmes[:, -1].max()
