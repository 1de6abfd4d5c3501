"""Problems, exact numbers, requests and results: the vocabulary of every other layer."""
