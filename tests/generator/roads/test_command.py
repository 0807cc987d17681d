from streams.network_file import load_network
from tests.generator.roads.extracts import DEGREES_PER_M, drawn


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


def test_network_build_cuts_to_an_area_and_tells_how_far_it_is(foreride, tmp_path):
    roads, out = tmp_path / "roads.osm", tmp_path / "town.net"
    drawn([([(0, 0), (100, 0), (200, 0), (5000, 0)], {"name": "High Street"})], keep=roads)
    status, said, err = foreride("network", "build", roads, "--area", "-0.01,-0.01,0.01,0.002", "--out", out)
    assert (status, round(load_network(out).lon.max() / DEGREES_PER_M)) == (0, 200)
    assert "0 addresses, 1 streets" in said
    assert err.index("Reading roads") < err.index("Timing routes") < err.index("Writing")
    status, _, err = foreride("network", "build", roads, "--area", "10,10,11,11", "--out", out)
    assert (status != 0, "within --area" in err, "Traceback" in err) == (True, True, False)
