"""The product against what earthquakes did."""
