"""`geo-risk buildings` assesses RC buildings by their seismic index."""
