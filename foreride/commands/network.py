"""foreride network: road networks for --network."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
    area: Annotated[
        str | None,
        typer.Option(metavar="S,W,N,E", help="Keep only what lies in this box, or in a GeoJSON file's area."),
    ] = None,
    column: file_options.Column = None,
    encoding: file_options.Encoding = None,
) -> None:
    """Build a network from FILE.osm.pbf, or from NODES.csv and EDGES.csv."""
    from generator.roads.build import build_network, cut_to
    from generator.roads.edge_list import read_edge_list
    from generator.roads.osm import read_osm
    from generator.tables.area import read_area
    from streams.network_file import save_network
    from streams.saving import check_writable

    options, within = ReadOptions(columns=tuple(column or ()), encoding=encoding), read_area(area) if area else None
    check_writable(out, inputs=[roads, edges] if edges else [roads])
    with _shown_progress() as progress:
        if edges:
            progress("Reading roads", 0, 0)
        graph = read_edge_list(roads, edges, options) if edges else read_osm(roads, within, progress)
        network, notes, span_s = build_network(cut_to(graph, within) if within else graph, progress)
        progress("Writing", 0, 0)
        save_network(network, out)
    for note in notes:
        typer.echo(note, err=True)
    typer.echo(f"Wrote {out} ({out.stat().st_size / 1e6:,.1f} MB)")
    typer.echo(f"{len(network.lat):,} junctions, {len(network.link_end):,} links, about {span_s / 60:.0f} min across")
    if len(kinds := network.gazetteer.places["kind"]):
        addresses, streets, named = ((kinds == kind).sum() for kind in range(3))
        typer.echo(f"{addresses:,} addresses, {streets:,} streets, {named:,} named places")
    typer.echo(f"Hash: {network.digest}")


@contextmanager
def _shown_progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal, and a line for each stage in a log."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    console, told = Console(stderr=True), set()
    columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:

        def show(stage: str, done: int, total: int) -> None:
            if stage not in told:
                told.add(stage)
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=total or None)
                if not console.is_terminal:
                    typer.echo(f"{stage}...", err=True)
            bar.update(
                bar.task_ids[0], completed=done, description=stage if total or not done else f"{stage}: {done:,}"
            )

        yield show
