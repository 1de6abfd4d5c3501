"""Following a SQL query over the keyed collection. Trusted."""
