"""The protocols of the four papers, each a short description on top of the backtest and pricing code."""
