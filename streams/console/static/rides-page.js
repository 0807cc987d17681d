// Finding rides by rider, phone, place or day, finished ones too.

import { el, patch } from "./dom.js";
import { Page } from "./page.js";
import { button, link, table, wheelchair } from "./parts.js";
import { RIDE_STATUSES, dateName, placeName, plural } from "./words.js";

const ROWS = 200;

export class RidesPage extends Page {
  #limit = ROWS;

  constructor(desk, { q = "" }) {
    super(desk, { q, date: q ? "" : desk.today, status: "" });
  }

  tools() {
    const [before, date, ...others] = this.dayTools();
    date.required = false;
    return [
      el("input", { type: "search", name: "q", "aria-label": "Rider, phone or place", placeholder: "Rider, phone or place", maxlength: 200 }),
      before, date, others,
      el("select", { name: "status", "aria-label": "Status" },
        Object.entries({ "": "Any status", ...RIDE_STATUSES }).map(([value, name]) => el("option", { value }, name))),
    ];
  }

  /** A search begins on every day. */
  choose(choices) {
    this.#limit = ROWS;
    super.choose(choices.q && !this.choices.q ? { ...choices, date: "" } : choices);
  }

  more() {
    this.#limit = Math.min(this.#limit * 4, 10_000);
    this.load();
  }

  fetch() {
    return this.desk.api.rides({ ...this.choices, limit: this.#limit });
  }

  show({ rides, next, since }) {
    const [{ local, today }, { q, date }] = [this.desk, this.choices];
    const anyDay = q && !date;
    const rows = rides.map((ride) => [
      link("ride", ride.id, `${anyDay ? `${local.day(ride.due_at).slice(0, -5)} ` : ""}${ride.arrive_by ? "by " : ""}${local.minute(ride.due_at)}`),
      [wheelchair(ride.wheelchairs), ride.labels.rider_name || el("span", { class: "muted" }, ride.id), el("small", {}, ride.labels.rider_phone)],
      placeName(ride.labels.origin, ride.origin),
      placeName(ride.labels.destination, ride.destination),
      ride.vehicle ?? "–",
      el("span", { class: `badge ${ride.risk ? "risk" : ride.status}` }, ride.risk ? "At risk" : RIDE_STATUSES[ride.status]),
    ]);
    const caption = `${next ? "The first " : ""}${plural(rides.length, "ride")} ${anyDay ? "on any day, latest first" : `on ${dateName(date || today)}`}`;
    patch(this.body, this.sinceNote(since),
      table(caption, ["Time", "Rider", "From", "To", "Vehicle", "Status"], rows, rides.map(({ id }) => id)),
      next && button("Show more", "more"));
  }
}
