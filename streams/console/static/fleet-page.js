// The fleet on one day: who works when, and the changes that a day brings.

import { el, patch } from "./dom.js";
import { Page } from "./page.js";
import { actions, button, link, riskyButton, table } from "./parts.js";
import { ShiftForm } from "./shift-form.js";
import { SpareForm } from "./spare-form.js";
import { TokenPanel } from "./token-panel.js";
import { VEHICLE_STATES, count, dateName, movedRides, plural } from "./words.js";

const ROWS = 300;

export class FleetPage extends Page {
  #vehicles = new Map();

  constructor(desk) {
    super(desk, { date: desk.today, q: "" });
  }

  tools() {
    return [
      this.dayTools(),
      el("input", { type: "search", name: "q", "aria-label": "Vehicle", placeholder: "Vehicle" }),
      button("Add a spare", "addSpare", { "data-for": "dispatch" }),
      button("Tokens", "tokens", { "data-for": "admin" }),
    ];
  }

  fetch() {
    return this.desk.api.fleet();
  }

  show({ vehicles, out_of_service: out }) {
    this.#vehicles = new Map(vehicles.map((vehicle) => [vehicle.id, vehicle]));
    const states = new Map(this.desk.frame.vehicles.map(([id, , , state, , , silent]) => [id, silent ? ["risk", "Silent"] : [state, VEHICLE_STATES[state]]]));
    const found = vehicles.filter(({ id }) => id.toLowerCase().includes(this.choices.q.toLowerCase()));
    const shown = found.slice(0, ROWS);
    const rows = shown.map((vehicle) => {
      const isOut = Object.hasOwn(out, vehicle.id);
      const [tone, state] = isOut ? ["risk", "Out of service"] : states.get(vehicle.id) ?? ["idle", "Joining"];
      const places = [plural(vehicle.seats, "seat"), el("small", {}, vehicle.wheelchair_places > 0 && plural(vehicle.wheelchair_places, "wheelchair place"))];
      return [link("vehicle", vehicle.id), el("span", { class: `badge ${tone}` }, state), places, this.#hours(vehicle), this.#actions(vehicle, isOut)];
    });
    const caption = `${found.length > ROWS ? `The first ${ROWS} of ${count(found.length)} vehicles` : plural(found.length, "vehicle")}, on ${dateName(this.choices.date)}`;
    patch(this.body, table(caption, ["Vehicle", "Now", "Room", "Hours", "Actions"], rows, shown.map(({ id }) => id)));
  }

  /** The button is there before the fleet has come, and the spare starts out like one of the fleet. */
  async addSpare() {
    const fleet = this.#vehicles.size ? [...this.#vehicles.values()] : (await this.fetch().catch(() => ({ vehicles: [] }))).vehicles;
    this.desk.begin(new SpareForm(this.desk, this.choices.date, fleet));
  }

  tokens({ dataset }) {
    this.desk.begin(new TokenPanel(this.desk, dataset.id));
  }

  changeShift({ dataset: { id } }) {
    this.desk.begin(new ShiftForm(this.desk, id, this.choices.date, this.#shifts(this.#vehicles.get(id))));
  }

  off({ dataset: { id } }) {
    this.desk.act(this.desk.api.putDay(id, this.choices.date, []), (decision) => `${id} is off on ${dateName(this.choices.date)}. ${movedRides(decision)}`);
  }

  usual({ dataset: { id } }) {
    this.desk.act(this.desk.api.usualDay(id, this.choices.date), `${id} works its usual hours again.`);
  }

  breakdown({ dataset: { id } }) {
    this.desk.act(this.desk.api.report(id, { type: "breakdown", shift_only: true }), (decision) => `${id} is out for this shift. ${movedRides(decision)}`);
  }

  resume({ dataset: { id } }) {
    this.desk.act(this.desk.api.report(id, { type: "resume" }), `${id} is back in service.`);
  }

  remove({ dataset: { id } }) {
    this.desk.act(this.desk.api.removeVehicle(id), (decision) => `${id} is leaving the fleet. ${movedRides(decision)}`);
  }

  #shifts(vehicle) {
    return (vehicle.shifts ?? []).filter(({ start }) => this.desk.local.date(start) === this.choices.date);
  }

  #hours(vehicle) {
    const [{ local }, shifts] = [this.desk, this.#shifts(vehicle)];
    if (!vehicle.shifts?.length && !vehicle.roster) return "All day";
    if (!shifts.length) return this.choices.date < this.desk.today ? "See the schedule" : "Off";
    return shifts.map(({ start, end, breaks = [] }) =>
      el("div", {}, `${local.minute(start)}–${local.minute(end)}`, breaks.map((rest) => el("small", {}, `Break at ${local.minute(rest.start)}`))));
  }

  #actions(vehicle, isOut) {
    const [{ date }, { today }, about] = [this.choices, this.desk, { "data-id": vehicle.id }];
    const works = this.#shifts(vehicle).length > 0 || (!vehicle.shifts?.length && !vehicle.roster);
    const node = actions(
      date >= today && [
        works && riskyButton(date === today ? "Off today" : "Off that day", "Really off?", "off", about),
        vehicle.roster?.exceptions?.some((each) => each.date === date) && button("Usual hours", "usual", about),
        button("Change shift", "changeShift", about),
      ],
      isOut && button("Back in service", "resume", about),
      date === today && works && !isOut && riskyButton("Broke down", "Really broke down?", "breakdown", about),
      button("Driver's link", "tokens", about),
      riskyButton("Remove", "Really remove?", "remove", about));
    node.dataset.for = "dispatch";
    return node;
  }
}
