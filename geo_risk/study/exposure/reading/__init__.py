"""This package turns the inputs of a run into routes, with their stations and known structures."""
