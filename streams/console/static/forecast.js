// Forecast demand as a glow over the area: a small picture, made once for each forecast and stretched to the map.

import { theme } from "./palette.js";
import { planeX, planeY } from "./plane.js";

const PIXELS = 144;
const BLUR_PIXELS = 6;
const STRONGEST = 0.5;
// Full strength takes this many times the mean, so that even demand is a faint wash and its noise shows no hotspots.
const PEAK_OVER_MEAN = 3.5;

export class Forecast {
  #corner;
  #unit;
  #picture;

  constructor(hotspots, { south, west, north, east }) {
    const [left, top] = this.#corner = [planeX(west), planeY(north)];
    const sides = [planeX(east) - left, planeY(south) - top];
    const unit = Math.max(...sides) / PIXELS;
    const [width, height] = sides.map((side) => Math.ceil(side / unit));
    this.#unit = [sides[0] / width, sides[1] / height];
    const density = new Float32Array(width * height);
    for (const { position, calls_per_hour: rate } of hotspots) {
      const columns = bell((planeX(position.lon) - left) / this.#unit[0], width);
      for (const [row, down] of bell((planeY(position.lat) - top) / this.#unit[1], height)) {
        for (const [column, across] of columns) density[row * width + column] += rate * down * across;
      }
    }
    this.#picture = paint(density, width, height);
  }

  draw(context, view) {
    const { width, height } = this.#picture;
    const [x, y] = this.#corner;
    context.drawImage(this.#picture, view.x(x), view.y(y), width * this.#unit[0] * view.scale, height * this.#unit[1] * view.scale);
  }
}

/** The pixels of a row or column that lie near `centre`, each with its weight. */
function bell(centre, length) {
  const near = [];
  for (let pixel = Math.max(Math.ceil(centre - 3 * BLUR_PIXELS), 0); pixel < Math.min(centre + 3 * BLUR_PIXELS, length); pixel++) {
    near.push([pixel, Math.exp(-0.5 * ((pixel + 0.5 - centre) / BLUR_PIXELS) ** 2)]);
  }
  return near;
}

function paint(density, width, height) {
  const mean = density.reduce((sum, value) => sum + value) / density.length;
  const full = density.reduce((most, value) => Math.max(most, value), PEAK_OVER_MEAN * mean) || 1;
  const colour = theme("forecast").match(/\w\w/g).map((pair) => parseInt(pair, 16));
  const image = new ImageData(width, height);
  density.forEach((value, index) => {
    image.data.set(colour, 4 * index);
    image.data[4 * index + 3] = 255 * STRONGEST * (value / full) ** 1.3;
  });
  const picture = new OffscreenCanvas(width, height);
  picture.getContext("2d").putImageData(image, 0, 0);
  return picture;
}
