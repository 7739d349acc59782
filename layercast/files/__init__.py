"""Reading users' text, writing safely, and the cache."""
