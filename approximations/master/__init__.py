"""The master equation of a metapopulation whose states can be listed."""
