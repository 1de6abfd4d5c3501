"""The built-in axioms by brute force. Nothing here may import the product."""
