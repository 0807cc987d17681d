import pytest

from foreride.cli import main
from streams.network_file import load_network


def test_network_build_writes_a_file_and_prints_its_hash(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "nodes.csv").write_text("id,lat,lon\n1,50,10\n2,50,10.01\n")
    (tmp_path / "edges.csv").write_text("from,to,cost\n1,2,60\n2,1,120\n2,3,1\n")
    with pytest.raises(SystemExit) as caught:
        main(["network", "build", "nodes.csv", "edges.csv", "--column", "seconds=cost", "--out", "nets/town.net"])
    printed = capsys.readouterr()
    assert not caught.value.code
    assert "2 junctions, 2 links, at most 2 min apart" in printed.out
    assert load_network(tmp_path / "nets" / "town.net").digest in printed.out
    assert "edges.csv: 1 row skipped" in printed.err
