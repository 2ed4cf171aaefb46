"""Each result says its own kind, whatever it was made from."""

import mesoscopic as ms


def test_a_result_has_its_own_kind_and_not_that_of_its_series(tmp_path):
    paths = ms.simulate("pairwise", 20, times=range(600), seed=1)
    paths.attrs = {"kind": "another"}
    paths[["time", "m"]].to_parquet(tmp_path / "series.parquet")
    series = ms.read_series(tmp_path / "series.parquet")
    found = ms.fit("pairwise", series, 20, free=[])
    assert series.attrs["kind"] == "series"
    assert found.kind == found.attrs["kind"] == "fit"
    assert not any(t.attrs for t in (found.parameters, found.checks, found.law))
    assert ms.compare({"pairwise": found}).attrs["kind"] == "comparison"
    assert ms.drift_diffusion(series, lag=[1, 2]).attrs["kind"] == "drift_diffusion"
    assert ms.derive("pairwise").kind == "derivation"
