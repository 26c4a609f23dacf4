"""This package holds errors, messages, notes, records, limits, geodesy and the block runner."""
