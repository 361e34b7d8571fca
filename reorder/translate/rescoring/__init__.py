"""A second pass over the decoder's best translations, with small networks that see both sentences."""
