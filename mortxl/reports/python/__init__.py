"""Results as they show themselves in Python: summaries for a prompt or a notebook, and plots."""
