"""Generated networks: the paper's layouts, dropped users, their links and their clusters."""
