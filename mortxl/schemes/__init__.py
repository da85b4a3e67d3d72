"""A pension scheme: its members and benefits, their valuation, and its sensitivities and risk."""
