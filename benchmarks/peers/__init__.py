"""Each peer runs in a process of its own, on formula files, and prints a JSON line a verdict."""
