// The roads in view and their names. They are asked for again when the map leaves what was loaded, or zooms into it.

import { PATH_SCALE } from "./ground.js";
import { theme } from "./palette.js";
import { planeX, planeY } from "./plane.js";

const SETTLE_MS = 150;
const RETRY_MS = 3000;
// By rank: motorways, main roads, streets and service roads.
const PENS = [["avenue", 1.8], ["avenue", 1.4], ["street", 1], ["street", 0.6]];
const NAMED_FROM_PIXELS_PER_METRE = [0.03, 0.06, 0.14, 0.6];
const NAME_CELL_PX = 16;
const NAME_REPEAT_PX = 350;

export class Roads {
  #api;
  #corner;
  #onLoad;
  #loaded = null;
  #timer;
  #paths = [];
  #named = [];

  constructor(api, area, onLoad) {
    [this.#api, this.#corner, this.#onLoad] = [api, [planeX(area.west), planeY(area.north)], onLoad];
  }

  /** `bounds` are Leaflet's. */
  look(bounds) {
    clearTimeout(this.#timer);
    const loaded = this.#loaded;
    const width = (box) => box.getEast() - box.getWest();
    if (loaded?.bounds.contains(bounds) && (loaded.complete || width(bounds) > width(loaded.bounds) / 2)) return;
    const timer = (this.#timer = setTimeout(async () => {
      const wide = bounds.pad(0.2);
      const within = (degrees, most) => Math.min(Math.max(degrees, -most), most).toFixed(6);
      const box = { south: within(wide.getSouth(), 90), west: within(wide.getWest(), 180), north: within(wide.getNorth(), 90), east: within(wide.getEast(), 180) };
      const answer = await this.#api.roads(box).catch(() => null);
      if (timer !== this.#timer) return;
      if (answer) this.#take(wide, answer);
      else this.#timer = setTimeout(() => this.look(bounds), RETRY_MS);
    }, SETTLE_MS));
  }

  draw(context, view) {
    const zoom = view.scale / PATH_SCALE;
    context.save();
    context.transform(zoom, 0, 0, zoom, view.x(this.#corner[0]), view.y(this.#corner[1]));
    for (const [rank, path] of [...this.#paths.entries()].reverse()) {
      const [colour, width] = PENS[rank];
      context.strokeStyle = theme(colour);
      context.lineWidth = (width * Math.min(Math.max(view.pixelsPerMetre * 10, 1), 6)) / zoom;
      context.stroke(path);
    }
    context.restore();
    this.#drawNames(context, view);
  }

  #take(bounds, { roads, complete }) {
    this.#loaded = { bounds, complete };
    this.#paths = PENS.map(() => new Path2D());
    this.#named = [];
    for (const { name, rank, line } of roads) {
      const points = line.map(([lat, lon]) => [planeX(lon), planeY(lat)]);
      points.forEach(([x, y], index) =>
        this.#paths[rank][index ? "lineTo" : "moveTo"]((x - this.#corner[0]) * PATH_SCALE, (y - this.#corner[1]) * PATH_SCALE));
      if (name) this.#named.push({ name, rank, points });
    }
    this.#named.sort((a, b) => a.rank - b.rank);
    this.#onLoad();
  }

  /** Greater roads first. A name goes on a straight stretch that is long enough, where no other name is. */
  #drawNames(context, view) {
    Object.assign(context, { font: `11px ${theme("font")}`, textAlign: "center", textBaseline: "middle", lineJoin: "round" });
    Object.assign(context, { fillStyle: theme("muted"), strokeStyle: theme("land"), lineWidth: 3 });
    const [taken, written] = [new Set(), new Map()];
    for (const { name, rank, points } of this.#named) {
      if (view.pixelsPerMetre < NAMED_FROM_PIXELS_PER_METRE[rank]) break;
      const width = context.measureText(name).width;
      for (const { x, y, angle } of stretches(points.map(([u, v]) => [view.x(u), view.y(v)]), width + 10)) {
        if (x < 30 || y < 30 || x > view.width - 30 || y > view.height - 30) continue;
        if (written.get(name)?.some(([u, v]) => Math.hypot(u - x, v - y) < NAME_REPEAT_PX)) continue;
        const cells = [];
        for (let along = -width / 2; along < width / 2 + 6; along += 6) {
          for (const across of [-5, 5]) {
            const [u, v] = [x + along * Math.cos(angle) - across * Math.sin(angle), y + along * Math.sin(angle) + across * Math.cos(angle)];
            cells.push(`${Math.floor(u / NAME_CELL_PX)} ${Math.floor(v / NAME_CELL_PX)}`);
          }
        }
        if (cells.some((cell) => taken.has(cell))) continue;
        for (const cell of cells) taken.add(cell);
        written.set(name, [...(written.get(name) ?? []), [x, y]]);
        context.save();
        context.translate(x, y);
        context.rotate(angle);
        context.strokeText(name, 0, 0);
        context.fillText(name, 0, 0);
        context.restore();
      }
    }
  }
}

/** The middles of a line's nearly straight stretches of this length, each with an angle that keeps text upright. */
function* stretches(points, length) {
  let [start, run] = [0, 0];
  for (let end = 1; end < points.length; end++) {
    run += Math.hypot(points[end][0] - points[end - 1][0], points[end][1] - points[end - 1][1]);
    if (run < length) continue;
    const [[x0, y0], [x1, y1]] = [points[start], points[end]];
    if (Math.hypot(x1 - x0, y1 - y0) > 0.98 * run) yield { x: (x0 + x1) / 2, y: (y0 + y1) / 2, angle: Math.atan((y1 - y0) / (x1 - x0)) };
    [start, run] = [end, 0];
  }
}
