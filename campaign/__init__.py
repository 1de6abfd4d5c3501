"""The soundness campaign: random formulas, judged by an oracle that shares no product code."""
