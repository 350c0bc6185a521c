"""A report builder for each type of result."""
