"""Many runs over parameter values, which survive being cut short."""
