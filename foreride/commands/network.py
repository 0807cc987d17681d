"""foreride network: road networks for --network."""

from pathlib import Path
from typing import Annotated

import typer

from foreride.commands import file_options
from generator.tables.options import ReadOptions

app = typer.Typer(help="Build road networks for --network.", no_args_is_help=True)


@app.command()
def build(
    roads: Annotated[
        Path, typer.Argument(metavar="FILE", help="An OpenStreetMap extract, or a table of junctions: id, lat, lon.")
    ],
    out: Annotated[Path, typer.Option(metavar="NET", help="The network file to write.")],
    edges: Annotated[
        Path | None, typer.Argument(metavar="[EDGES]", help="With junctions, a table of links: from, to, seconds.")
    ] = None,
    column: file_options.Column = None,
    encoding: file_options.Encoding = None,
) -> None:
    """Build a network from FILE.osm.pbf, or from NODES.csv and EDGES.csv."""
    from rich.console import Console
    from rich.progress import Progress

    from generator.roads.build import build_network
    from generator.roads.edge_list import read_edge_list
    from generator.roads.osm import read_osm
    from streams.network_file import save_network
    from streams.saving import check_writable

    options = ReadOptions(columns=tuple(column or ()), encoding=encoding)
    check_writable(out, inputs=[roads, edges] if edges else [roads])
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Reading roads", total=None)
        graph = read_edge_list(roads, edges, options) if edges else read_osm(roads)
        network, notes = build_network(
            graph, lambda done, total: bar.update(task, description="Timing routes", completed=done, total=total)
        )
    save_network(network, out)
    for note in notes:
        typer.echo(note, err=True)
    longest_min = int(network.times.max()) * network.unit_ms / 60_000
    typer.echo(f"Wrote {out} ({out.stat().st_size / 1e6:,.1f} MB)")
    typer.echo(f"{len(network.lat):,} junctions, {len(network.link_end):,} links, at most {longest_min:.0f} min apart")
    typer.echo(f"Hash: {network.digest}")
