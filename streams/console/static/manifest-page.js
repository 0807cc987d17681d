// Manifests to print: a sheet for each run, with room for the driver to write.

import { el, patch } from "./dom.js";
import { Page } from "./page.js";
import { button, table, wheelchair } from "./parts.js";
import { STOP_NAMES, dateName, partyOf, placeName, riderName } from "./words.js";

export class ManifestPage extends Page {
  /** Without a `vehicle` and its run's `start`, every run that has rides. */
  constructor(desk, { date = desk.today, vehicle, start }) {
    super(desk, { date, vehicle, start });
  }

  tools() {
    return [button("Print", "print", { class: "primary" }), button("Back to the schedule", "back")];
  }

  print() {
    window.print();
  }

  back() {
    this.desk.turnTo("schedule", { date: this.choices.date });
  }

  fetch() {
    return this.desk.api.schedule(this.choices.date);
  }

  show(schedule) {
    const { vehicle, start } = this.choices;
    const runs = schedule.runs.filter((run) => (vehicle ? run.vehicle === vehicle && run.starts_at === start : run.stops.some(({ ride }) => ride)));
    patch(this.body, runs.length ? runs.map((run) => this.#sheet(run, schedule)) : el("p", {}, "There is no run to print."));
  }

  #sheet(run, { at, rides }) {
    const { local, service } = this.desk;
    const stops = run.stops.filter(({ kind }) => kind !== "reposition");
    return el("article", { class: "manifest" },
      el("h3", {}, `${run.vehicle} · ${dateName(local.date(run.starts_at))} · ${local.minute(run.starts_at)}–${local.minute(run.ends_at)}`),
      el("p", { class: "blanks" }, ["Driver", "Odometer out", "Odometer in"].map((name) => el("span", {}, name))),
      table(`${service}, as planned on ${local.day(at)} at ${local.minute(at)}. Later changes come by phone or radio.`,
        ["Time", "Stop", "Rider", "Place", "Notes", "Made at"],
        stops.map((stop) => this.#line(stop, stop.ride !== null && Object.hasOwn(rides, stop.ride) && rides[stop.ride]))));
  }

  #line({ kind, at, done, position }, ride) {
    const { local } = this.desk;
    const [time, made] = [el("b", {}, local.minute(at)), done ? local.minute(at) : ""];
    if (!ride) return [time, STOP_NAMES[kind], "", "", "", made];
    const isPickup = kind === "pickup";
    const place = isPickup ? ride.labels.origin : ride.labels.destination;
    const promise = isPickup
      ? ride.pickup_by && `${local.minute(ride.pickup_from)}–${local.minute(ride.pickup_by)}`
      : ride.arrive_by && `by ${local.minute(ride.arrive_by)}`;
    const stranded = isPickup && ride.stranded_at?.lat === position.lat;
    return [
      [time, el("small", {}, promise)],
      STOP_NAMES[kind],
      [wheelchair(ride.wheelchairs), el("b", {}, riderName(ride)), el("small", {}, [partyOf(ride), isPickup && ride.labels.rider_phone].filter(Boolean).join(" · "))],
      placeName(stranded ? { name: "" } : place, position),
      [isPickup && ride.labels.rider_notes, place.notes, ride.private && "Rides alone."].filter(Boolean).join(" "),
      made,
    ];
  }
}
