"""`patterns`: patches, correlation and their figure, for a model or an observed map."""
