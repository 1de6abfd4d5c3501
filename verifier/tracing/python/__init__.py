"""Stand-ins for Python itself: names, objects and the standard library."""
