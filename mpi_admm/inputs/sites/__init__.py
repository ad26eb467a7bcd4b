"""Lists of sites and of users, in text or in workbooks, and the networks on them."""
