"""This module holds published relations between magnitude, rupture area and seismic moment."""

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Floats

# Each pair is a and b of log10(area in square km) = a + b M, under NRML's name for the relation.
# The three pairs are for strike-slip, reverse and normal faults.
AREA_RELATIONS = {
    "WC1994": ((-3.42, 0.90), (-3.99, 0.98), (-2.87, 0.82)),  # Wells and Coppersmith (1994)
    "Leonard2014_Interplate": ((-3.99, 1.0), (-4.0, 1.0), (-4.0, 1.0)),
    "Leonard2014_SCR": ((-4.18, 1.0), (-4.19, 1.0), (-4.19, 1.0)),
    "StrasserInterface": ((-3.476, 0.952),) * 3,  # Strasser, Arango and Bommer (2010)
    "StrasserIntraslab": ((-3.225, 0.890),) * 3,
    "ThingbaijamInterface": ((-3.292, 0.949),) * 3,  # Thingbaijam, Mai and Goda (2017)
    "ThingbaijamStrikeSlip": ((-3.486, 0.942),) * 3,
    # OpenQuake and the USGS compute with 4.366, though OpenQuake's manual prints 4.336.
    "CEUS2011": ((-4.366, 1.0),) * 3,
    "PeerMSR": ((-4.0, 1.0),) * 3,
    "PointMSR": ((-4.0, 0.0),) * 3,
}


def rupture_area_km2(relation: str, magnitude: ArrayLike, rake: ArrayLike) -> Floats:
    """Return the median area of a rupture.

    >>> round(float(rupture_area_km2("PeerMSR", 6.0, 0.0)))
    100
    """
    strike_slip = np.abs(np.abs(rake) - 90) >= 45
    mechanism = np.select([strike_slip, np.greater(rake, 0)], [0, 1], 2)
    pairs = np.array(AREA_RELATIONS[relation])[mechanism]
    return np.asarray(10 ** (pairs[..., 0] + pairs[..., 1] * np.asarray(magnitude)))


def moment_n_m(magnitude: ArrayLike) -> Floats:
    """Return the seismic moment, after Hanks and Kanamori (1979)."""
    return np.asarray(10 ** (1.5 * np.asarray(magnitude, float) + 9.05))
