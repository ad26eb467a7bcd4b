"""The methods, one to a file. ``method`` says what they are given."""
