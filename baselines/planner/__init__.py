"""The planner: an anytime search over routings, choices of workstation and sequences, which sees all orders."""
