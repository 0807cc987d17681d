// Web Mercator as Leaflet has it, without making an object for each step. At zoom 0 the world is 256 units wide.

export const planeX = (lon) => ((lon + 180) / 360) * 256;
export const planeY = (lat) => 128 - (Math.atanh(Math.sin((lat * Math.PI) / 180)) * 128) / Math.PI;

/** What the map shows at this moment: takes the plane to the canvas. */
export class Viewport {
  constructor(map) {
    const { x: width, y: height } = map.getSize();
    const corner = map.getPixelBounds().min;
    Object.assign(this, { width, height, left: corner.x, top: corner.y, scale: 2 ** map.getZoom() });
    const metresAround = 40_075_017 * Math.cos((map.getCenter().lat * Math.PI) / 180);
    this.pixelsPerMetre = (256 * this.scale) / metresAround;
  }

  x(x) {
    return x * this.scale - this.left;
  }

  y(y) {
    return y * this.scale - this.top;
  }

  point({ lat, lon }) {
    return [this.x(planeX(lon)), this.y(planeY(lat))];
  }

  /** Size and wipe a canvas, and give its context in CSS pixels. */
  clear(canvas) {
    const ratio = window.devicePixelRatio;
    const [width, height] = [Math.round(this.width * ratio), Math.round(this.height * ratio)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const context = canvas.getContext("2d");
    context.setTransform(ratio, 0, 0, ratio, 0, 0);
    context.clearRect(0, 0, this.width, this.height);
    return context;
  }
}
