"""The databases that hold the plays: DuckDB in this process, or Spark."""
