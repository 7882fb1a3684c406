"""The linear noise approximation: Gaussian fluctuations about the equations of a metapopulation."""
