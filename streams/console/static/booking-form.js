// The fields of a booking, and the calls that they stand for.

import { newId } from "./api.js";
import { Combobox } from "./combobox.js";
import { el } from "./dom.js";
import { actions, check, choice, field, form } from "./parts.js";
import { PlaceField } from "./place-field.js";
import { WEEKDAYS, addDays, sentence, weekdayOf } from "./words.js";

const TIMINGS = { now: "As soon as possible", pickup_at: "Pick up at", arrive_by: "Arrive by" };

export class BookingForm {
  #desk;
  #onChange;
  #longestRide = null;

  /** A form that changes a ride has no return and does not repeat. */
  constructor(desk, id, changing, onChange) {
    [this.#desk, this.#onChange] = [desk, onChange];
    const today = desk.local.date(desk.frame.at);
    const number = (name, min, value, more) => ({ name, type: "number", min, max: 1000, value, required: "", ...more });
    const part = (name, ...children) => el("fieldset", { name, class: "wide", "aria-label": sentence(name) }, children);
    this.rider = new Combobox("Rider", { placeholder: "Name or phone, if any" }, "Choose one of the suggestions, or leave it empty.",
      (text) => this.#findRiders(text), (rider) => this.#riderChosen(rider));
    this.origin = new PlaceField(desk, "Pickup", () => this.#changed());
    this.destination = new PlaceField(desk, "Drop-off", () => this.#changed());
    this.outcome = el("div", { class: "wide outcome", "aria-live": "polite" });
    this.node = form(
      this.rider.node, this.origin.node, this.destination.node,
      choice("When", { name: "timing" }, TIMINGS, true),
      part("later", field("Date", { name: "date", type: "date", value: today, required: "" }), field("Time", { name: "time", type: "time", required: "" })),
      !changing && [
        check("With a return", { name: "returns" }),
        check("Every week", { name: "repeats" }),
        part("back", field("Return pickup", { name: "returnTime", type: "time", required: "" })),
        part("weekly",
          el("div", { class: "weekdays wide" }, WEEKDAYS.map((day) => check(sentence(day), { name: day }))),
          field("Until, if it ends", { name: "until", type: "date" })),
      ],
      field("Riders", number("party", 1, 1)),
      field("In wheelchairs", number("wheelchairs", 0, 0)),
      el("details", { class: "wide" }, el("summary", {}, "More"), el("div", { class: "fields" },
        field("Minutes to board", number("boarding", 0, 0, { step: "any" })),
        !changing && field("Ride id", { name: "ride", maxlength: 100, placeholder: id }),
        check("Rides alone", { name: "alone" }))),
      this.outcome,
      actions(el("button", { class: "primary" }, changing ? "Save the change" : "Book")));
    this.fields = this.node.elements;
    this.node.addEventListener("change", ({ target }) => target.name && target.name !== "ride" && this.#changed(target));
    this.#arrange();
  }

  get complete() {
    return [...this.fields].every((each) => !each.willValidate || each.validity.valid);
  }

  get repeats() {
    return this.fields.repeats?.checked ?? false;
  }

  /** The fields of the outward call. */
  get trip() {
    const { timing, date, time, party, wheelchairs, boarding, alone } = this.fields;
    const at = (kind) => (timing.value === kind && date.value && time.value ? this.#desk.local.instant(date.value, time.value) : null);
    return {
      origin: this.origin.value,
      destination: this.destination.value,
      party: party.valueAsNumber,
      wheelchairs: wheelchairs.valueAsNumber,
      pickup_at: at("pickup_at"),
      arrive_by: at("arrive_by"),
      boarding_s: Math.round(boarding.valueAsNumber * 60),
      max_ride_s: this.#longestRide,
      private: alone.checked,
      rider: this.rider.value?.id ?? null,
    };
  }

  /** Those of the return, if there is one. A time before the outward one is on the next day. */
  get returnTrip() {
    const [{ returns, returnTime }, { local, frame }, trip] = [this.fields, this.#desk, this.trip];
    if (!returns?.checked) return null;
    const outward = trip.pickup_at ?? trip.arrive_by ?? frame.at;
    const date = addDays(local.date(outward), returnTime.value < local.minute(outward) ? 1 : 0);
    return { ...trip, origin: trip.destination, destination: trip.origin, arrive_by: null, pickup_at: local.instant(date, returnTime.value) };
  }

  /** A trip as a standing ride. */
  standing(id, { pickup_at: pickup, arrive_by: arrival, ...trip }, more) {
    const [{ date, until }, { local }] = [this.fields, this.#desk];
    const late = local.date(pickup ?? arrival) === date.value ? 0 : 1;
    return {
      ...trip,
      id,
      [pickup ? "pickup_time" : "arrive_time"]: local.minute(pickup ?? arrival),
      weekdays: WEEKDAYS.filter((_, index) => this.fields[WEEKDAYS[(index + 7 - late) % 7]].checked),
      first_day: addDays(date.value, late),
      last_day: until.value ? addDays(until.value, late) : null,
      ...(!late && more),
    };
  }

  async fill(ride) {
    const { timing, party, wheelchairs, boarding, alone } = this.fields;
    [party.value, wheelchairs.value, boarding.value, alone.checked] = [ride.party, ride.wheelchairs, ride.boarding_s / 60, ride.private];
    this.#longestRide = ride.max_ride_s;
    timing.value = ride.arrive_by ? "arrive_by" : ride.pickup_at ? "pickup_at" : "now";
    if (timing.value !== "now") this.setTime(ride.arrive_by ?? ride.pickup_at);
    this.#arrange();
    if (ride.rider) this.rider.set({ id: ride.rider }, ride.rider);
    for (const end of ["origin", "destination"]) this[end].put(ride[end]);
    const rider = ride.rider && (await this.#desk.findRider(ride.rider));
    if (!rider || this.rider.value?.id !== rider.id) return;
    this.rider.set(rider, rider.name || rider.id);
    for (const end of ["origin", "destination"]) {
      this[end].saved = rider.places;
      if (this[end].value === ride[end]) this[end].put(ride[end]);
    }
  }

  setTime(at) {
    [this.fields.date.value, this.fields.time.value] = [this.#desk.local.date(at), this.#desk.local.minute(at)];
  }

  chooseRider(rider) {
    this.rider.set(rider, rider.name || rider.id);
    this.#riderChosen(rider);
  }

  async #findRiders(text) {
    if (!text) return [];
    const { riders } = await this.#desk.api.riders({ q: text, limit: 6 });
    const known = riders.map((rider) => ({ text: rider.name || rider.id, detail: rider.phone, value: rider }));
    return [...known, { text, detail: "Add as a new rider", value: { id: newId("rider"), name: text, isNew: true } }];
  }

  #riderChosen(rider) {
    this.origin.saved = this.destination.saved = rider?.places ?? [];
    this.#longestRide = rider?.needs?.max_ride_s ?? null;
    if (rider?.needs) {
      const [{ party, wheelchairs, boarding, alone }, { needs }] = [this.fields, rider];
      [party.value, wheelchairs.value, boarding.value, alone.checked] = [needs.party, needs.wheelchairs, needs.boarding_s / 60, needs.private];
    }
    this.#changed();
  }

  #changed(target) {
    const { repeats, timing, date } = this.fields;
    if (target?.name === "repeats" && repeats.checked) {
      if (timing.value === "now") timing.value = "pickup_at";
      if (date.value) this.fields[weekdayOf(date.value)].checked = true;
    } else if (repeats && timing.value === "now") {
      repeats.checked = false;
    }
    this.#arrange();
    this.#onChange();
  }

  /** Fields that do not apply are hidden, and do not count. */
  #arrange() {
    const { later, back, weekly, timing, returns, mon } = this.fields;
    for (const [part, shown] of [[later, timing.value !== "now"], [back, returns?.checked], [weekly, this.repeats]]) {
      if (part) part.hidden = part.disabled = !shown;
    }
    mon?.setCustomValidity(WEEKDAYS.some((day) => this.fields[day].checked) ? "" : "Choose at least one day.");
  }
}
