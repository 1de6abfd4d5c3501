"""An all-sizes term as a SQL query over a sparse table of plays."""
