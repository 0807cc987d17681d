// A vehicle's hours on one day.

import { byId, el } from "./dom.js";
import { actions, button, field, form, heading } from "./parts.js";
import { dateName, movedRides } from "./words.js";

const MOST_SHIFTS = 4;

export class ShiftForm {
  #desk;
  #vehicle;
  #date;
  #shifts;
  #list = el("div", { class: "wide" });
  #kept = new Map();

  constructor(desk, vehicle, date, shifts) {
    [this.#desk, this.#vehicle, this.#date, this.#shifts] = [desk, vehicle, date, shifts];
  }

  open() {
    byId("detail").replaceChildren(heading("Hours of", this.#vehicle), el("p", {}, dateName(this.#date)),
      form(this.#list, actions(button("Add a shift", "addShift"), el("button", { class: "primary" }, "Save"))));
    for (const shift of this.#shifts.length ? this.#shifts : [{}]) this.#add(shift);
    this.#list.querySelector("input").focus();
  }

  addShift() {
    if (this.#kept.size < MOST_SHIFTS) this.#add({}).querySelector("input").focus();
  }

  removeShift(target) {
    this.#kept.delete(target.closest("fieldset"));
    target.closest("fieldset").remove();
    byId("detail").focus();
  }

  async submit() {
    const shifts = [...this.#kept].map(([node, { end_place: endPlace, breaks = [] }]) => {
      const [start, end, ...rests] = [...node.querySelectorAll("input")].map((input) => input.value);
      const taken = rests.flatMap((time, index) =>
        (index % 2 || !time ? [] : [{ ...breaks[index / 2], start: time, duration_s: Math.round(rests[index + 1] * 60) }]));
      return { start, end, end_place: endPlace, breaks: taken };
    });
    const request = this.#desk.api.putDay(this.#vehicle, this.#date, shifts);
    if (await this.#desk.act(request, (decision) => `The hours of ${this.#vehicle} are changed. ${movedRides(decision)}`)) this.#desk.close();
  }

  #add(shift) {
    const time = (at) => ({ type: "time", value: at && this.#desk.local.minute(at) });
    const node = el("fieldset", { class: "place" }, el("legend", {}, "Shift"),
      field("Starts", { ...time(shift.start), required: "" }),
      field("Ends", { ...time(shift.end), required: "" }),
      (shift.breaks?.length ? shift.breaks : [{ duration_s: 1800 }]).map((rest) => [
        field("Break at, if any", time(rest.start)),
        field("Minutes of break", { type: "number", min: 1, max: 1440, step: "any", value: rest.duration_s / 60, required: "" }),
      ]),
      button("Remove", "removeShift", { class: "link" }));
    this.#kept.set(node, shift);
    return this.#list.appendChild(node);
  }
}
