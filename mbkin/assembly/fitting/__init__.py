"""Fitting typed dimensions: the least change, within the model's precision, that makes a mechanism exact."""
