"""This package decides which track is yet to be built, and what it would be built of."""
