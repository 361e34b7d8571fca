import pytest

from reorder.neural.prose import as_prose


@pytest.mark.parametrize(
    ("tokens", "prose"),
    [
        ("yes , i do n't know !", "Yes, i don't know!"),
        ("latvia 's mish - mash ( 96 / 61 ) is 5 %", "Latvia's mish-mash (96/61) is 5%"),
        ("it ' s the states ' right", "It's the states' right"),
        ('he said , " go home . "', 'He said, "go home."'),
        ("the word ' fair ' is odd", "The word 'fair' is odd"),
        ("¿ él es « así » ?", "¿Él es «así»?"),
        ("l' homme qu' il voit", "L'homme qu'il voit"),
        ("i ragazzi e i cani", "I ragazzi e i cani"),
        ("iPhone costs $ 5", "iPhone costs $5"),
    ],
)
def test_tokens_as_prose(tokens, prose):
    assert as_prose(tokens.split()) == prose
