// What lies under the fleet: the service area, with a grid if it has no roads.

import { theme } from "./palette.js";
import { planeX, planeY } from "./plane.js";

// Canvas paths keep single-precision numbers, so they are built around the area's corner at a street-level zoom.
export const PATH_SCALE = 2 ** 16;
const GRID_STEPS_M = [100, 250, 500, 1000, 2500, 5000, 10_000, 25_000, 100_000];

export class Ground {
  #corner;
  #outline = new Path2D();
  #hasRoads;

  constructor({ area, has_roads: hasRoads }) {
    [this.area, this.#hasRoads] = [area, hasRoads];
    this.#corner = [planeX(area.west), planeY(area.north)];
    const { south, west, north, east, polygons } = area;
    const box = [[south, west], [north, west], [north, east], [south, east]].map(([lat, lon]) => ({ lat, lon }));
    for (const ring of polygons.length ? polygons.flatMap(({ outline, holes }) => [outline, ...holes]) : [box]) {
      ring.forEach(({ lat, lon }, index) => this.#outline[index ? "lineTo" : "moveTo"](...this.#place(lat, lon)));
      this.#outline.closePath();
    }
  }

  /** Over tiles, only the area's edge is drawn. */
  draw(context, view, overTiles) {
    const zoom = view.scale / PATH_SCALE;
    context.save();
    context.transform(zoom, 0, 0, zoom, view.x(this.#corner[0]), view.y(this.#corner[1]));
    if (!overTiles) {
      context.fillStyle = theme("land");
      context.fill(this.#outline, "evenodd");
      if (!this.#hasRoads) this.#drawGrid(context, view, zoom);
    }
    context.strokeStyle = theme(overTiles ? "text" : "line");
    context.lineWidth = 1.5 / zoom;
    context.stroke(this.#outline);
    context.restore();
  }

  #drawGrid(context, view, zoom) {
    const metres = GRID_STEPS_M.find((step) => step * view.pixelsPerMetre >= 44) ?? GRID_STEPS_M.at(-1);
    const step = (metres * view.pixelsPerMetre) / zoom;
    const [width, height] = this.#place(this.area.south, this.area.east);
    const [left, top] = [-view.x(this.#corner[0]) / zoom, -view.y(this.#corner[1]) / zoom];
    context.save();
    context.clip(this.#outline, "evenodd");
    context.fillStyle = theme("street");
    context.globalAlpha = 0.6;
    for (let x = Math.ceil(left / step) * step; x < left + view.width / zoom; x += step) context.fillRect(x, 0, 1 / zoom, height);
    for (let y = Math.ceil(top / step) * step; y < top + view.height / zoom; y += step) context.fillRect(0, y, width, 1 / zoom);
    context.restore();
  }

  #place(lat, lon) {
    return [(planeX(lon) - this.#corner[0]) * PATH_SCALE, (planeY(lat) - this.#corner[1]) * PATH_SCALE];
  }
}
