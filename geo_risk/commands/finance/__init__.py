"""`geo-risk finance` prices insurance for routes."""
