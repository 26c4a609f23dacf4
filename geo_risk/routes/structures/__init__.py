"""This package finds what a route is built of, and its class and design."""
