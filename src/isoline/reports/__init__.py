"""Everything that is written from a Record. Nothing here measures."""
