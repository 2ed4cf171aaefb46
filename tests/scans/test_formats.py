"""Files stored by format 1, which every later version must open. Never regenerate them."""

import mesoscopic as ms
import pyarrow.parquet as pq
import pytest
from mesoscopic.files import replacing
from mesoscopic.scans.store import remove_damaged, write_table
from support import ROOT, run_scans

STORED = ROOT / "tests/fixtures/format1"


def test_a_stored_result_opens_whole():
    summary = ms.read_table(STORED / "summary.parquet")
    assert summary.shape == (18, 9)
    assert summary.query("N == 4 and method == 'master' and quantity == 'var_m'")[
        "value"
    ].item() == pytest.approx(2 / 5)
    assert (
        summary.attrs["format_version"],
        summary.attrs["seed"],
        summary.attrs["model"]["species"],
    ) == (1, 11, ["A", "B"])


def test_a_stored_model_and_configuration_give_the_stored_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_scans(STORED / "config.yaml")
    stored, fresh = (
        ms.read_table(folder / "summary.parquet")
        for folder in (STORED, tmp_path / "results/scans/stored")
    )
    both = stored.merge(fresh, on=["N", "s", "c", "method", "quantity"])
    assert len(both) == len(stored)
    assert ((both["value_x"] - both["value_y"]).abs() <= 7 * both["stderr_x"] + 1e-9).all()


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    write_table(
        tmp_path / "new.parquet", ms.read_table(STORED / "summary.parquet"), {"format_version": 2}
    )
    with pytest.raises(ms.InputError, match=r"format 2.*Upgrade"):
        ms.read_table(tmp_path / "new.parquet")
    assert list(remove_damaged(tmp_path)) == []


@pytest.mark.parametrize("damage", ["cut", "flipped", "empty"])
def test_damage_is_noticed(damage, tmp_path):
    data, path = bytearray((STORED / "summary.parquet").read_bytes()), tmp_path / "summary.parquet"
    values = pq.read_metadata(STORED / "summary.parquet").row_group(0).column(5)
    data[values.data_page_offset - 10] ^= 1
    path.write_bytes({"cut": data[:-20], "flipped": data, "empty": b""}[damage])
    with pytest.raises(ms.InputError, match="mesoscopic repair"):
        ms.read_table(path)
    assert list(remove_damaged(tmp_path)) == [path]


def test_a_failed_write_leaves_the_old_file(write, tmp_path):
    path = write("table.csv", "old")
    with pytest.raises(ms.InputError, match="No space left"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"
