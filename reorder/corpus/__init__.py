"""Files to token lists: locations, formats, encodings, tokenising and the shard plan."""
