"""The language of lattice rules: events, geometry, the rule table and the set-up of a run."""
