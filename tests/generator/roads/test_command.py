from pathlib import Path

from streams.network_file import load_network, save_network
from tests.generator.roads.extracts import DEGREES_PER_M, drawn
from tests.generator.roads.grid import grid_network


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


def test_the_manuals_program_puts_a_service_on_roads(tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs" / "roads.md").read_text(encoding="utf-8")
    save_network(grid_network(3, 3, south=40.75, west=-73.99), tmp_path / "city.net")
    monkeypatch.chdir(tmp_path)
    exec(page.split("```python\n")[1].split("```")[0], names := {})
    assert names["dispatcher"].network is names["network"]
