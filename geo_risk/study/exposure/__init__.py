"""This package says what is at risk: the segments of routes, their structures and buildings."""
