"""Running, confirming and replaying one instance of an axiom."""
