"""The conic local solver: cvxpy models, solved by MOSEK or Clarabel."""
