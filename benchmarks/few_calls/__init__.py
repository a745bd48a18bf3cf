"""The best answer from 30 to 500 calls, against the optimisers that are made for such budgets."""
