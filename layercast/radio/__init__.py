"""MCS tables, recorded logs, and where each user is and what it loses."""
