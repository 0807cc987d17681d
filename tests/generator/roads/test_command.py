from streams.network_file import load_network


def test_network_build_writes_a_file_and_prints_its_hash(foreride, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "nodes.csv").write_text("id,lat,lon\n1,50,10\n2,50,10.01\n")
    (tmp_path / "edges.csv").write_text("from,to,cost\n1,2,60\n2,1,120\n2,3,1\n")
    options = ["--column", "seconds=cost", "--out", "nets/town.net"]
    status, out, err = foreride("network", "build", "nodes.csv", "edges.csv", *options)
    assert status == 0
    assert "2 junctions, 2 links, about 2 min across" in out
    assert load_network(tmp_path / "nets" / "town.net").digest in out
    assert "edges.csv: 1 row skipped" in err
