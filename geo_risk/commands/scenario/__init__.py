"""`geo-risk scenario` works out the effects of one earthquake."""
