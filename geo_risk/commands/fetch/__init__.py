"""`geo-risk fetch` downloads or imports the data that routes need, into the cache."""
