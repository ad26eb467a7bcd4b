"""What is done with an answer once it is found."""
