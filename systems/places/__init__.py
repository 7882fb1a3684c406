"""Places that hold counts of individuals: one patch, many patches, the nodes of a graph, or cells."""
