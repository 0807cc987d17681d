// The schedule: a day's timeline with a row for each run. Rides can be dragged from one run to another.

import { el, patch } from "./dom.js";
import { Page } from "./page.js";
import { button, callout, link } from "./parts.js";
import { Timeline, ridesOf } from "./timeline.js";
import { dateName, plural } from "./words.js";

export class SchedulePage extends Page {
  #notes = el("div", { class: "notes" });
  #timeline;
  #schedule = null;

  constructor(desk, { date = desk.today }) {
    super(desk, { date, zoom: "1" });
    this.#timeline = new Timeline(desk, (ride, run) => this.#move(ride, run));
    this.body.classList.add("schedule");
    this.body.append(this.#notes, this.#timeline.node);
  }

  tools() {
    const zooms = { 1: "Whole day", 2: "Twice as wide", 4: "Four times", 8: "Eight times" };
    return [
      this.dayTools(),
      el("select", { name: "zoom", "aria-label": "Zoom" }, Object.entries(zooms).map(([value, name]) => el("option", { value }, name))),
      button("All manifests", "manifest"),
    ];
  }

  fetch() {
    return this.desk.api.schedule(this.choices.date);
  }

  show(schedule) {
    this.#schedule = schedule;
    const rides = schedule.runs.reduce((sum, run) => sum + ridesOf(run, schedule).length, schedule.unassigned.length);
    const risks = Object.values(schedule.rides).filter((ride) => ride.risk).length;
    patch(this.#notes, this.sinceNote(schedule.since),
      el("p", { id: "schedule-summary" }, `${dateName(schedule.date)}: ${plural(rides, "ride")} on ${plural(schedule.runs.length, "run")}`, risks > 0 && `, ${risks} at risk`),
      schedule.unplaced.map(({ standing, rider_name: name, due_time: time, reason }) => {
        const note = callout("risk", `the standing ride at ${time} is not booked: ${reason}. `);
        note.append(link("standing", standing, name || standing));
        return note;
      }));
    this.#timeline.show(schedule, Number(this.choices.zoom));
  }

  selected() {
    this.#timeline.markSelection();
  }

  manifest({ dataset: { vehicle, start } }) {
    this.desk.turnTo("manifest", { date: this.choices.date, vehicle, start });
  }

  #move(id, vehicle) {
    if (this.#schedule.rides[id]?.vehicle !== vehicle) this.desk.act(this.desk.api.assign(id, vehicle), `The ride is pinned to ${vehicle}.`);
  }
}
