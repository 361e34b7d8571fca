"""Names in a plot's legend."""

from reorder.report.plots import shortened


def test_long_names_that_differ_at_their_ends_stay_apart():
    start = "phrase:reordering=monotone,preorder=smr,graph=20,graph_weights="
    assert [shortened(start + end, 20) for end in ("r", "t")] == ["phras…raph_weights=r", "phras…raph_weights=t"]
    assert shortened("dp", 20) == "dp"
