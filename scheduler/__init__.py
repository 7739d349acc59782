"""Scheduling policies, and the process that answers with them."""
