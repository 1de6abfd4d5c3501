"""Looking for counterexamples, confirming them and making them small."""
