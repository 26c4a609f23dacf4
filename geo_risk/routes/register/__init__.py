"""This package reads an owner's register of assets, and lays each asset on its route."""
