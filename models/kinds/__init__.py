"""What differs between kinds of model, behind one protocol, so that experiments need not ask which they have."""
