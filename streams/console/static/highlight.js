// What is drawn over the fleet for the selection: a vehicle's route, and the two ends of a trip.

import { theme } from "./palette.js";

export const STOP_TONES = { pickup: "waiting", dropoff: "carrying", reposition: "repositioning", break: "on_break", shift_end: "idle" };

/** `start` is where the vehicle is drawn, which trails its true position by a moment. */
export function drawRoute(context, view, route, start) {
  if (!route.stops.length) return;
  context.beginPath();
  context.moveTo(...start);
  for (const point of route.path.slice(1)) context.lineTo(...view.point(point));
  Object.assign(context, { lineJoin: "round", lineCap: "round" });
  for (const [colour, width] of [["outside", 6], ["text", 2.5]]) {
    Object.assign(context, { strokeStyle: theme(colour), lineWidth: width });
    context.stroke();
  }
  for (const [index, stop] of [...route.stops.entries()].reverse()) {
    const [x, y] = view.point(stop.position);
    context.beginPath();
    context.roundRect(x - 8, y - 8, 16, 16, 4);
    fillLabelled(context, STOP_TONES[stop.kind], index + 1, x, y);
  }
}

export function drawTrip(context, view, { origin, destination }, joined) {
  if (origin && destination && joined) {
    context.beginPath();
    context.moveTo(...view.point(origin));
    context.lineTo(...view.point(destination));
    Object.assign(context, { strokeStyle: theme("text"), lineWidth: 1.5 });
    context.setLineDash([3, 6]);
    context.stroke();
    context.setLineDash([]);
  }
  for (const [point, letter] of [[origin, "A"], [destination, "B"]]) {
    if (!point) continue;
    const [x, y] = view.point(point);
    context.beginPath();
    context.arc(x, y - 24, 10, 0.75 * Math.PI, 0.25 * Math.PI);
    context.lineTo(x, y - 7);
    context.closePath();
    fillLabelled(context, "text", letter, x, y - 24);
  }
}

export function drawHalo(context, x, y, radius) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: `${theme("text")}30`, strokeStyle: theme("text"), lineWidth: 1.5 });
  context.fill();
  context.stroke();
}

function fillLabelled(context, colour, label, x, y) {
  Object.assign(context, { fillStyle: theme(colour), strokeStyle: theme("outside"), lineWidth: 4 });
  context.stroke();
  context.fill();
  Object.assign(context, { fillStyle: theme("ink"), font: `700 11px ${theme("font")}`, textAlign: "center", textBaseline: "middle" });
  context.fillText(label, x, y + 1);
}
