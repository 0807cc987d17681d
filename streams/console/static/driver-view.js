// What the driver's page shows.

import { el } from "./dom.js";
import { button, wheelchair } from "./parts.js";
import { STOP_NAMES, coordinates, partyOf, placeName, riderName } from "./words.js";

export const MADE = { aboard: "Picked up", delivered: "Dropped off", no_show: "No-show" };
const REACHED = { break: "Start the break", shift_end: "End the shift", reposition: "Arrived" };

const directions = ({ lat, lon }) =>
  (/iPhone|iPad/.test(navigator.userAgent) ? `https://maps.apple.com/?daddr=${lat},${lon}` : `https://www.google.com/maps/dir/?api=1&destination=${lat},${lon}`);

export const alertCard = (title, lines, dismissable = true) =>
  el("section", { class: "card alert", "data-key": title }, el("h2", {}, title), el("ul", {}, lines.map((line) => el("li", {}, line))),
    dismissable && button("OK", "dismiss", { "data-title": title }));

export class RunView {
  #sheet;
  #local;
  #resting;

  /** While `resting`, buttons take no tap, so that a double one cannot land on the next stop. */
  constructor(sheet, local, resting) {
    [this.#sheet, this.#local, this.#resting] = [sheet, local, resting];
  }

  /** `opened` has the keys of the later stops that the driver has unfolded. */
  stops({ stops: [next, ...later], made }, opened) {
    const { run, at } = this.#sheet;
    const folded = (key, summary, ...content) =>
      el("details", { class: "card", "data-key": key, open: opened.has(key) && "" }, el("summary", {}, summary), el("div", {}, content));
    return [
      el("h2", {}, run ? `${this.#local.day(run.starts_at)}, ${this.#local.minute(run.starts_at)}–${this.#local.minute(run.ends_at)}` : this.#local.day(at)),
      next
        ? el("section", { class: "card", id: "next", "aria-label": "Next stop", "data-key": keyOf(next) },
          el("p", { class: "what" }, el("span", {}, STOP_NAMES[next.kind]), el("span", {}, this.#local.minute(next.at))),
          next.ride && el("h3", {}, wheelchair(next.ride.wheelchairs), riderName(next.ride)),
          next.position && el("p", { class: "where" }, whereOf(next)),
          this.#details(next))
        : el("p", { class: "card" }, run?.out_of_service.some(({ ends_at: until }) => Date.parse(until) > Date.parse(at)) ? "This vehicle is out of service. Ask your dispatcher."
          : run ? "No stops ahead. New ones will show here." : "This vehicle has no run in the coming week."),
      later.length > 0 && el("h2", {}, "Then"),
      later.map((stop) => folded(keyOf(stop),
        [el("b", {}, `${this.#local.minute(stop.at)} ${STOP_NAMES[stop.kind]} `), stop.ride && [wheelchair(stop.ride.wheelchairs), riderName(stop.ride), el("small", {}, whereOf(stop))]],
        this.#details(stop))),
      made.length > 0 && folded("made", `Done so far: ${made.length}`, el("ul", { class: "made" }, made.map((ride) =>
        el("li", { "data-key": ride.id }, `${MADE[ride.status]}: ${riderName(ride)}`, this.#undo("Undo", ride, `Undo for ${riderName(ride)}`))))),
    ];
  }

  lastUndo({ made: [ride] }) {
    return ride && this.#undo(`Undo: ${MADE[ride.status].toLowerCase()}, ${riderName(ride)}`, ride);
  }

  #undo(text, ride, label) {
    return this.#tap(text, { "data-type": "undo", "data-ride": ride.id, "aria-label": label });
  }

  #tap(text, attributes) {
    return this.#sheet.vehicle_reports && button(text, "tap", { ...attributes, disabled: this.#resting && "" });
  }

  #details({ kind, ride, position, at }) {
    const navigate = position && el("a", { class: "button", href: directions(position), target: "_blank", rel: "noreferrer" }, "Navigate");
    if (!ride) return el("div", { class: "buttons" }, this.#tap(REACHED[kind], { class: "primary", "data-type": "arrival", "data-stop": kind, "data-planned": at }), navigate);
    const [{ labels }, local, isPickup] = [ride, this.#local, kind === "pickup"];
    const about = (type, more) => ({ "data-type": type, "data-ride": ride.id, ...more });
    const notes = [labels.rider_notes, labels[isPickup ? "origin" : "destination"].notes, ride.private && "Rides alone."].filter(Boolean).join("\n");
    const promise = isPickup
      ? ride.pickup_by && `Promised ${local.minute(ride.pickup_from)}–${local.minute(ride.pickup_by)}`
      : ride.arrive_by && `Due by ${local.minute(ride.arrive_by)}`;
    const waitUntil = isPickup && ride.arrived_at && Math.max(Date.parse(ride.arrived_at), Date.parse(ride.pickup_from)) + this.#sheet.no_show_wait_s * 1000;
    return [
      el("p", {}, [partyOf(ride), promise].filter(Boolean).join(" · ")),
      isPickup && labels.rider_phone && el("p", {}, el("a", { href: `tel:${labels.rider_phone.replace(/[^\d+]/g, "")}` }, `Call ${labels.rider_phone}`)),
      notes && el("p", { class: "notes" }, notes),
      waitUntil && el("p", {}, el("b", {}, `Wait until ${local.minute(waitUntil)}.`)),
      el("div", { class: "buttons" },
        isPickup
          ? [this.#tap("Picked up", about("pickup", { class: "primary" })),
            !ride.arrived_at && this.#tap("Arrived", about("arrival", { "data-stop": kind })),
            this.#tap("No-show", about("no_show", { class: "danger" }))]
          : ride.status === "aboard" && this.#tap("Dropped off", about("dropoff", { class: "primary" })),
        navigate),
    ];
  }
}

const keyOf = ({ kind, ride, at }) => `${kind} ${ride?.id ?? at.slice(0, 13)}`;

function whereOf({ kind, ride, position }) {
  if (!ride || (kind === "pickup" && ride.stranded_at)) return coordinates(position);
  return placeName(ride.labels[kind === "pickup" ? "origin" : "destination"], position);
}
