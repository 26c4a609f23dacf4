"""Charts and profiles, as SVG and as picture files."""
