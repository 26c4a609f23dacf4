"""The surfaces of faults and ruptures, and distances to them."""
