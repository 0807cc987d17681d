// The figures of a day, or of several.

import { el, patch } from "./dom.js";
import { Page } from "./page.js";
import { table } from "./parts.js";
import { REFUSALS, count, dateName, duration, named, plural } from "./words.js";

const UNITS = { km: 1000, mi: 1609.344 };

const tenths = (number) => number.toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 });
const percent = (share) => (share === null ? "–" : `${tenths(Math.floor(share * 1000 + 1e-6) / 10)}%`);
const hours = (seconds) => `${tenths(seconds / 3600)} h`;

export class FiguresPage extends Page {
  constructor(desk) {
    super(desk, { date: desk.today, to: "", unit: localStorage.getItem("foreride-unit") ?? "km" });
  }

  tools() {
    return [
      this.dayTools(),
      el("label", {}, "Through ", el("input", { type: "date", name: "to", min: "2000-01-01", max: "2199-12-31" })),
      el("select", { name: "unit", "aria-label": "Unit of distance" }, el("option", { value: "km" }, "Kilometres"), el("option", { value: "mi" }, "Miles")),
    ];
  }

  get #days() {
    const { date, to } = this.choices;
    return { date, to: to > date ? to : null };
  }

  fetch() {
    localStorage.setItem("foreride-unit", this.choices.unit);
    return this.desk.api.figures(this.#days);
  }

  show({ total, days, vehicles, since }) {
    const distance = (metres) => `${tenths(metres / UNITS[this.choices.unit])} ${this.choices.unit}`;
    const tile = (name, value, note) => el("div", {}, el("dt", {}, name), el("dd", {}, el("strong", {}, value), el("small", {}, note)));
    const columns = ["Delivered", "No-shows", "On time", "In service", "Driving", "Driving empty", "Distance", "Distance empty"];
    const row = (name, of) => [name, count(of.delivered), count(of.no_show), percent(of.on_time_share),
      ...[of.vehicle_s, of.driving_s, of.empty_driving_s].map(hours), distance(of.driven_m), distance(of.empty_m)];
    const ended = total.calls - total.open - total.outside_area;
    patch(this.body, this.sinceNote(since),
      el("dl", { class: "tiles" },
        tile("Served", percent(total.served_share), `${count(total.delivered)} of ${count(ended)} ended; ${count(total.open)} to come`),
        tile("On time", percent(total.on_time_share), `of pickups; ${percent(total.on_time_arrival_share)} of arrivals`),
        tile("Refused", count(total.refused - total.outside_area), `and ${plural(total.outside_area, "call")} outside the area`),
        tile("No-shows", count(total.no_show), `and ${count(total.cancelled)} cancelled`),
        tile("Mean ride", total.mean_ride_s === null ? "–" : duration(total.mean_ride_s), total.mean_wait_s !== null && `after a wait of ${duration(total.mean_wait_s)}`),
        tile("In service", hours(total.vehicle_s), `${hours(total.driving_s)} driving, ${hours(total.empty_driving_s)} of it empty`),
        tile("Distance", distance(total.driven_m), `${distance(total.empty_m)} of it empty`)),
      el("p", {}, el("a", { href: this.desk.api.ridesCsv(this.#days), download: "rides.csv" }, "Download rides.csv")),
      total.refused > 0 && table("Refusals by cause", ["Cause", "Calls"], Object.entries(total.refused_by_cause).map(([code, calls]) => [named(REFUSALS, code), count(calls)])),
      Object.keys(days).length > 1 && table("By day", ["Day", ...columns], Object.entries(days).map(([date, of]) => row(dateName(date), of))),
      table("By vehicle", ["Vehicle", ...columns], Object.entries(vehicles).map(([name, of]) => row(name, of))));
  }
}
