"""N-gram models: the handle, the bag automaton, training, and the ARPA and binary forms."""
