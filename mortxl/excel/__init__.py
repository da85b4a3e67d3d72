"""The code that only Excel needs: the add-in's VBA, building and installing it, and what that VBA calls."""
