"""The scheduling problem, its plans, and the periods and slots that they fill."""
