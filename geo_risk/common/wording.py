"""This module writes numbers as people read them."""

import math

_MOST_DECIMALS = 8
_HOURS_A_DAY = 24
_YEN_UNITS = {"兆円": 1e6, "億円": 100, "万円": 0.01}
"""This gives the size of each unit in millions of yen, the largest first."""


def figure(value: float | None, digits: int = 3) -> str:
    """Write at least so many significant digits, with thousands separators and no exponent."""
    if value is None:
        return "–"
    if abs(value) < 5e-9:  # nothing would show in eight decimals
        return "0"
    exponent = math.floor(math.log10(abs(value)))
    decimals = min(max(digits - 1 - exponent, 0), _MOST_DECIMALS)
    return f"{value:,.{decimals}f}"


def percent(share: float) -> str:
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def fine_percent(share: float) -> str:
    """Write a share that matters even when it is small, such as a margin.

    >>> fine_percent(0.213), fine_percent(0.017), fine_percent(0.0002), fine_percent(0)
    ('21%', '1.7%', '<0.1%', '0%')
    """
    if not share or share >= 0.0995:
        return f"{share:.0%}"
    return "<0.1%" if share < 0.0005 else f"{share:.1%}"


def signed(value: float, scale: float) -> str:
    """Write a number with its sign, to the decimals that suit `scale`."""
    decimals = len(figure(scale).partition(".")[2])
    if not round(value, decimals):
        return "0"
    return f"{value:+,.{decimals}f}".replace("-", "−")


def rough(value: float | None, digits: int = 2) -> str:
    """Write two significant figures, which is all that a modelled amount can claim.

    It takes more `digits` to tell two close amounts apart.

    >>> rough(5784), rough(0.0456), rough(9.96), rough(5e-7)
    ('5,800', '0.046', '10', '<0.001')
    """
    if value is None:
        return figure(None)
    if 0 < value < 0.001:
        return "<0.001"
    return figure(float(f"{value:.{digits}g}"), digits)


def whole_hours(days: float) -> int | None:
    """Return a closure in hours, or None if it is long enough to be given in days.

    >>> whole_hours(0.2), whole_hours(0.01), whole_hours(0.97), whole_hours(0.99)
    (5, 0, 23, None)
    """
    hours = round(days * _HOURS_A_DAY)
    return hours if hours < _HOURS_A_DAY else None


def yen(millions: float, digits: int = 2) -> str:
    """Write an amount of money as a Japanese sentence gives it.

    >>> yen(171_234), yen(265), yen(99.7), yen(4.56), yen(2e6), yen(1234, 4), yen(5e-7), yen(0)
    ('1,700億円', '2.6億円', '1億円', '460万円', '2兆円', '12.34億円', '1万円未満', '0円')
    """
    if abs(millions) < 0.01:
        return "1万円未満" if millions else "0円"
    millions = float(f"{millions:.{digits}g}")
    unit = next(unit for unit, size in _YEN_UNITS.items() if abs(millions) >= size)
    return f"{millions / _YEN_UNITS[unit]:,.12g}{unit}"
