"""Strong and weak scaling over realizations and over stations, and a model beyond the machine."""
