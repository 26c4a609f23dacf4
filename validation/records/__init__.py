"""These sections compare the product with what earthquakes did."""
