"""This package draws charts and profiles, as SVG and as picture files."""
