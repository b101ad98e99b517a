"""Decides claims about a graph, with sympy and z3."""
