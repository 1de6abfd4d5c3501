"""Stand-ins for numpy's arrays and functions."""

from verifier.tracing.numpy import operators as operators
