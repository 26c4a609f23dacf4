"""`fit` fits a structure library to records of what earthquakes did to railways."""
