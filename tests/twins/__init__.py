"""Slow, plain versions of the estimators that share no code with the library."""
