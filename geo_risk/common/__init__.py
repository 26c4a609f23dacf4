"""This package holds errors, messages and their translation, limits, geodesy and the block runner."""
