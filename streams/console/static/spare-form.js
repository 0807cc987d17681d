// A spare vehicle, for one shift.

import { byId, el } from "./dom.js";
import { actions, field, form, heading } from "./parts.js";
import { PlaceField } from "./place-field.js";
import { addDays, dateName } from "./words.js";

export class SpareForm {
  #desk;
  #date;
  #fleet;
  #place;

  constructor(desk, date, fleet) {
    [this.#desk, this.#date, this.#fleet] = [desk, date, fleet];
  }

  /** It starts out like the first of the fleet. */
  open() {
    const [{ local, frame, today }, [model]] = [this.#desk, this.#fleet];
    const number = (name, value) => ({ name, type: "number", min: 0, max: 200, value, required: "" });
    this.#place = new PlaceField(this.#desk, "Starts from");
    if (model) this.#place.put(model.position);
    const node = form(
      field("Vehicle id", { name: "vehicle", maxlength: 128, required: "" }, true),
      this.#place.node,
      field("Seats", number("seats", model?.seats ?? 4)),
      field("Wheelchair places", number("chairs", model?.wheelchair_places ?? 0)),
      field("Starts", { name: "start", type: "time", value: this.#date === today && local.minute(frame.at), required: "" }),
      field("Ends", { name: "end", type: "time", required: "" }),
      actions(el("button", { class: "primary" }, "Add")));
    const { vehicle } = node.elements;
    vehicle.addEventListener("input", () =>
      vehicle.setCustomValidity(this.#fleet.some(({ id }) => id === vehicle.value) ? "The fleet has a vehicle with this id." : ""));
    byId("detail").replaceChildren(heading("A spare vehicle"), el("p", {}, `For ${dateName(this.#date)}. It leaves the fleet after its shift.`), node);
    vehicle.focus();
  }

  async submit({ elements: { vehicle, seats, chairs, start, end } }) {
    const { local, api } = this.#desk;
    const shift = { start: local.instant(this.#date, start.value), end: local.instant(addDays(this.#date, end.value > start.value ? 0 : 1), end.value) };
    const spare = { id: vehicle.value, position: this.#place.value, seats: seats.valueAsNumber, wheelchair_places: chairs.valueAsNumber, shifts: [shift] };
    if (await this.#desk.act(api.putVehicle(spare), `${spare.id} has joined the fleet.`)) this.#desk.close();
  }
}
