"""`geo-risk corrosion` follows a corroding pier over its life."""
