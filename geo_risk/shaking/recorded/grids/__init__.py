"""This package reads maps of shaking: ShakeMap's grids and rasters, and GeoTIFFs of classes."""
