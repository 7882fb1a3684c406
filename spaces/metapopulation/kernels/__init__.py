"""The compiled parts of the fast engine of metapopulations."""
