"""This package holds the national railway network (N02), and finds its lines by name."""
