import os

import pytest
from mesoscopic.scans.sharing import can_fork, share_out

pytestmark = [
    pytest.mark.skipif(not can_fork(), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning"),
]


def test_each_share_has_a_process_of_its_own(tmp_path):
    share_out(lambda share, shares: (tmp_path / f"{share}of{shares}-{os.getpid()}").touch(), 3)
    shares, processes = zip(*(path.name.split("-") for path in tmp_path.iterdir()), strict=True)
    assert sorted(shares) == ["0of3", "1of3", "2of3"] and len(set(processes)) == 3


def test_the_error_of_any_share_is_raised():
    def work(share, shares):
        if share == 1:
            raise OSError("the disk is full")

    with pytest.raises(OSError, match="the disk is full"):
        share_out(work, 2)
