"""Any video in; pictures of one size and rate out."""
