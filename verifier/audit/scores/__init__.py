"""A formula's scores on the data."""
