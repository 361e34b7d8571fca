"""The default method: a small recurrent network judges pairs of words, and ITG search makes an order of them."""
