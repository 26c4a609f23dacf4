"""This package shapes the surfaces of faults and ruptures, and measures distances to them."""
