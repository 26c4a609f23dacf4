"""These modules lay routes over the tsunami and landslide zones, and measure what lies in them."""
