"""Published models of counts in patches, a file each."""
