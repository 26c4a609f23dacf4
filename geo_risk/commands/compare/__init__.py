"""`geo-risk compare` sets alternatives side by side."""
