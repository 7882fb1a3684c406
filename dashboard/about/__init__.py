"""What a page says about its model: rules, equations, assumptions and source."""
