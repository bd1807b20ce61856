"""Formulas in q and p: a whitelist parser, the tree that it builds, and what can be done with a tree."""
