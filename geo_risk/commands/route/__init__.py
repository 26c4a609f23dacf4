"""`geo-risk route` shows routes as they were understood."""
