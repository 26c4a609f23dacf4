"""The product against the papers' own figures."""
