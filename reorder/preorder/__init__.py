"""Word-aligned text: reordering constraints, word graphs, and models that learn a source's order for translation."""
