"""This package makes the map on a page, and the layers that it offers."""
