"""An audit's findings as pages, JSON and tables of payouts."""
