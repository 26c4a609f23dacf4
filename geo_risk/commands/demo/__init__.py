"""`geo-risk demo` assesses four Tokyo lines on the built-in sketch."""
