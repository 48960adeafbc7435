"""Questions about a model or a plan: is it right, what does it cost, will it hold."""
