// The marks for vehicles and riders. Each is drawn once and then copied, which keeps a large fleet smooth.

import { theme } from "./palette.js";

const TURN = 2 * Math.PI;
const HEADINGS = 24;
const LOAD_STEPS = 8;
const NUMBERED_FROM_RADIUS = 9;
const LONGEST_NAME = 14;
const MAX_SPRITES = 4000;
const DRIVING = new Set(["carrying", "to_pickup", "repositioning"]);

const sprites = new Map();

/** A ring in the state's colour that points the way it drives, and fills or counts up as riders board. */
export function drawVehicle(context, vehicle, x, y, radius) {
  const colour = vehicle.silent ? "risk" : vehicle.state;
  const pointed = vehicle.heading !== null && DRIVING.has(vehicle.state);
  const heading = pointed ? Math.round((vehicle.heading / TURN) * HEADINGS) : null;
  const numbered = radius >= NUMBERED_FROM_RADIUS;
  const load = numbered ? vehicle.load : Math.ceil((vehicle.load / vehicle.places) * LOAD_STEPS);
  stamp(context, `${colour} ${heading} ${load} ${radius}`, x, y, radius * 1.7 + 2, (pen) => {
    const size = pointed || load ? radius : radius * 0.8;
    pen.beginPath();
    if (pointed) {
      const angle = (heading / HEADINGS) * TURN;
      pen.arc(0, 0, size, angle + 0.9, angle - 0.9);
      pen.lineTo(Math.cos(angle) * size * 1.6, Math.sin(angle) * size * 1.6);
    } else {
      pen.arc(0, 0, size, 0, TURN);
    }
    fillOutlined(pen, colour);
    pen.fillStyle = theme("ink");
    if (numbered && load) {
      Object.assign(pen, { font: `700 ${radius + 2}px ${theme("font")}`, textAlign: "center", textBaseline: "middle" });
      pen.fillText(load, 0, 1);
    } else if (load < LOAD_STEPS) {
      pen.beginPath();
      pen.moveTo(0, 0);
      pen.arc(0, 0, size * 0.66, (load / LOAD_STEPS - 0.25) * TURN, 0.75 * TURN);
      pen.fill();
    }
  });
}

export function drawRider(context, colour, x, y, radius) {
  stamp(context, `rider ${colour} ${radius}`, x, y, radius + 2, (pen) => {
    pen.beginPath();
    for (const [u, v] of [[0, -1], [1, 0], [0, 1], [-1, 0]]) pen.lineTo(u * radius, v * radius);
    fillOutlined(pen, colour);
  });
}

/** Each is [name, x, y]. Those that would overprint, as at a depot, become one: the first, and how many more. */
export function drawNames(context, names) {
  Object.assign(context, { fillStyle: theme("muted"), font: `600 11px ${theme("font")}`, textAlign: "center", textBaseline: "middle" });
  const text = ({ name, more }) => (more ? `${name} +${more}` : name);
  const width = (label) => context.measureText(text(label)).width;
  const collide = (a, b) => Math.abs(a.y - b.y) < 13 && Math.abs(a.x - b.x) < (width(a) + width(b)) / 2 + 4;
  const labels = [];
  for (const [name, x, y] of names) {
    const letters = [...name];
    let label = { name: letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME - 1).join("")}…` : name, x, y, more: 0 };
    for (let index; (index = labels.findIndex((other) => collide(label, other))) >= 0; ) {
      const [other] = labels.splice(index, 1);
      label = { ...other, more: other.more + label.more + 1 };
    }
    labels.push(label);
  }
  for (const label of labels) context.fillText(text(label), label.x, label.y);
}

function fillOutlined(pen, colour) {
  Object.assign(pen, { fillStyle: theme(colour), strokeStyle: theme("outside"), lineWidth: 2, lineJoin: "round" });
  pen.closePath();
  pen.stroke();
  pen.fill();
}

function stamp(context, name, x, y, reach, paint) {
  const ratio = window.devicePixelRatio;
  const key = `${name} ${ratio}`;
  let sprite = sprites.get(key);
  if (!sprite) {
    if (sprites.size >= MAX_SPRITES) sprites.clear();
    const side = 2 * Math.ceil(reach * ratio);
    const canvas = new OffscreenCanvas(side, side);
    const pen = canvas.getContext("2d");
    pen.setTransform(ratio, 0, 0, ratio, side / 2, side / 2);
    paint(pen);
    sprite = canvas.transferToImageBitmap();
    sprites.set(key, sprite);
  }
  // On whole pixels a copy needs no resampling, which is dear where there is no graphics card.
  const side = sprite.width / ratio;
  context.drawImage(sprite, Math.round(x * ratio) / ratio - side / 2, Math.round(y * ratio) / ratio - side / 2, side, side);
}
