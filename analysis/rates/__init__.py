"""Campaigns for the objectives of the rates: against `global`, and against a general solver."""
