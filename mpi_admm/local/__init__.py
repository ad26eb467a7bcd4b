"""One station's subproblems: conic (cvxpy with MOSEK or Clarabel) and newton (numba)."""
