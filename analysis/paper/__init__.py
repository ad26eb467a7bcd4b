"""The figures of the paper's section 5, our own beside them, and the test of each claim."""
