"""Numbers as people read them."""

import math


def figure(value: float | None, digits: int = 3) -> str:
    """At least so many significant digits, with thousands separators and no exponent."""
    if value is None:
        return "–"
    if abs(value) < 5e-9:  # nothing would show in eight decimals
        return "0"
    return f"{value:,.{min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), 8)}f}"


def percent(share: float) -> str:
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def signed(value: float, scale: float) -> str:
    """With its sign, to the decimals that suit `scale`."""
    decimals = len(figure(scale).partition(".")[2])
    return f"{value:+,.{decimals}f}".replace("-", "−") if round(value, decimals) else "0"


def rough(value: float | None) -> str:
    """Two significant figures, which is all that a modelled amount can claim.

    >>> rough(5784), rough(0.0456), rough(9.96), rough(5e-7)
    ('5,800', '0.046', '10', '<0.001')
    """
    return "<0.001" if value and 0 < value < 0.001 else figure(value and float(f"{value:.2g}"), 2)


def yen(millions: float, digits: int = 2) -> str:
    """As a Japanese sentence gives money.

    >>> yen(171_234), yen(265), yen(99.7), yen(4.56), yen(2e6), yen(1234, 4), yen(5e-7), yen(0)
    ('1,700億円', '2.6億円', '1億円', '460万円', '2兆円', '12.34億円', '1万円未満', '0円')
    """
    if abs(millions) < 0.01:
        return "1万円未満" if millions else "0円"
    millions = float(f"{millions:.{digits}g}")
    size, name = next(
        one for one in ((1e6, "兆円"), (100, "億円"), (0.01, "万円")) if abs(millions) >= one[0]
    )
    return f"{millions / size:,.12g}{name}"
