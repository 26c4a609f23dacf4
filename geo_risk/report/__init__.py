"""This package turns results into exports, maps, charts and the page."""
