"""The loss engine turns shaking and damage functions into losses, risk curves and indices."""
