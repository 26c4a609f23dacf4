"""`geo-risk hazard` gives hazard curves at sites."""
