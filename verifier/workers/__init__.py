"""The processes in which user code and Z3 run, and their supervision."""
