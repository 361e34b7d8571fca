"""Statistical machine reordering (Costa-jussà and Fonollosa 2008): translating classes into their reordering."""
