"""`compare` also judges alternatives as if they were built alike, or in another way."""
