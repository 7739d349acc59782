"""The `optimal` policy: branch and bound over cut points in the chain of all packets."""
