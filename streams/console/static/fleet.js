// Where each vehicle is drawn. Frames come about twice a second, and vehicles glide from one to the next.

import { planeX, planeY } from "./plane.js";

const LONGEST_GLIDE_MS = 6000;
// A glide outlasts the usual gap between frames a little, so that a late frame does not stop the fleet.
const GLIDE_SLACK = 1.2;
const STILL = matchMedia("(prefers-reduced-motion: reduce)");

export class Fleet {
  vehicles = new Map();
  #clock = null;
  #movedAt = 0;
  #gapMs = 600;

  update(frame, now) {
    this.advance(now);
    const jump = this.#timeGlide(frame.at, now) || STILL.matches;
    const known = this.vehicles;
    this.vehicles = new Map();
    for (const [id, lat, lon, state, load, places, silent] of frame.vehicles) {
      const [toX, toY] = [planeX(lon), planeY(lat)];
      const vehicle = known.get(id) ?? { id, x: toX, y: toY, toX, toY, fromX: toX, fromY: toY, heading: null, since: 0, glideMs: 1 };
      if (toX !== vehicle.toX || toY !== vehicle.toY) {
        vehicle.heading = Math.atan2(toY - vehicle.toY, toX - vehicle.toX);
        const glideMs = jump ? 1 : this.#gapMs * GLIDE_SLACK;
        Object.assign(vehicle, { fromX: vehicle.x, fromY: vehicle.y, toX, toY, since: now, glideMs });
      }
      this.vehicles.set(id, Object.assign(vehicle, { state, load, places, silent }));
    }
  }

  /** Move the vehicles to where they are at `now`, and tell whether any has further to go. */
  advance(now) {
    let gliding = false;
    for (const vehicle of this.vehicles.values()) {
      const done = Math.min(Math.max((now - vehicle.since) / vehicle.glideMs, 0), 1);
      vehicle.x = vehicle.fromX + (vehicle.toX - vehicle.fromX) * done;
      vehicle.y = vehicle.fromY + (vehicle.toY - vehicle.fromY) * done;
      gliding ||= done < 1;
    }
    return gliding;
  }

  /** Learn how often the service's clock moves. True after a gap too long to glide over. */
  #timeGlide(clock, now) {
    if (clock === this.#clock) return false;
    const gapMs = now - this.#movedAt;
    const tooLong = this.#clock === null || gapMs > LONGEST_GLIDE_MS;
    if (!tooLong) this.#gapMs += (gapMs - this.#gapMs) * 0.3;
    [this.#clock, this.#movedAt] = [clock, now];
    return tooLong;
  }
}
