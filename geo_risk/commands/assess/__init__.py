"""`geo-risk assess` works out the full risk of routes."""
