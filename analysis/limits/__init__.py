"""Power limits, weights and joint transmission, against an SOCP that shares no code with them."""
