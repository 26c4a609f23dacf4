"""`geo-risk screen` works out the expected loss over a network."""
