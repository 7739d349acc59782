"""What joins the roles: running, simulating, comparing, showing, and the command line."""
