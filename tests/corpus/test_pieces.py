import pytest

from reorder.corpus.pieces import pieces_of


@pytest.mark.parametrize(
    ("row", "separator", "pieces"),
    [
        ("lives / my sister / here / .", "auto", "lives+my sister+here+."),
        ("lives/my sister/here/.", "auto", "lives+my sister+here+."),
        ("lives/my sister / here/now", "auto", "lives+my sister+here+now"),
        ("| lives | my sister | here |", "auto", "lives+my sister+here"),
        ("lives; my sister; here", "auto", "lives+my sister+here"),
        ("lives, my sister, in a village", "auto", "lives+my sister+in a village"),
        ("lives,my sister,here", "auto", "lives+my sister+here"),
        ("lives , my sister , here , .", "auto", "lives+my sister+here+."),
        ("do, ,, yes, I", "auto", "do+,+yes+I"),
        ("do , , , yes , I", "auto", "do+,+yes+I"),
        ("costs, 1,000 euros, it", "auto", "costs+1,000 euros+it"),
        ("tea and/or milk / , / yes / 24/7", "auto", "tea and/or milk+,+yes+24/7"),
        ("sleeps / the cat", "auto", "sleeps+the cat"),
        ("a b, c", ",", "a b+c"),
        ("a b -- c / d", "--", "a b+c / d"),
        ("a b", "/", "a b"),
        ("a / b / c", "none", None),
        ("milk and/or tea want you do", "auto", None),
        ("born 12/05/2020 was I on", "auto", None),
        ("please, me help", "auto", None),
        ("however , we must , i think , act now .", "auto", None),
        ("Paris, I Rome, visited and London.", "auto", None),
        ("see http://a.example/b/c now", "auto", None),
        ("the directive 96 / 61 / ec has not been applied in most of the member states so far", "auto", None),
    ],
)
def test_pieces(row, separator, pieces):
    found = pieces_of(row, separator)
    assert (found and "+".join(piece.strip() for piece in found)) == pieces
