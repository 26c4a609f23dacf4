"""These sections compare the product with the papers' own figures."""
