"""Maps of shaking: ShakeMap's grids and rasters, and GeoTIFFs of JMA classes."""
