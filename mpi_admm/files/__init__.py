"""Problem files and site lists in; results and plots out."""
