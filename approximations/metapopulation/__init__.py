"""The differential equations of a metapopulation, and the noise about them."""
