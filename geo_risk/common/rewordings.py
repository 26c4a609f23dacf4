"""Plainer words for sentences in `layers/`. Studies hold the checksums of those files, so they cannot be edited."""

REWORDED = {
    "the prior follows the Cabinet Office's 2013 sites per km, which are recalled and unverified": (
        "the prior follows the Cabinet Office's 2013 sites per km, not checked against the original paper"
    ),
    "a mean of seven lines, recalled": (
        "a mean of seven lines, not checked against the original paper"
    ),
    "JR East's SI of 12 cm/s, with a recalled SI = 1.18 PGV": (
        "JR East's SI of 12 cm/s; SI = 1.18 PGV was not checked against the original paper"
    ),
    "The coefficients and landform groups of Matsuoka et al. (2011) are recalled and unverified.": (
        "The coefficients and landform groups of Matsuoka et al. (2011) were not checked against the original paper."
    ),
    "every value but the variability of diffusion is recalled or assumed, and unchecked": (
        "every value but the variability of diffusion is assumed, or was not checked against the original paper"
    ),
}
