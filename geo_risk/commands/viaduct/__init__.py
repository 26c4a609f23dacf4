"""`geo-risk viaduct` assesses one rigid-frame viaduct."""
