// A rider's details: adding, changing and erasing them.

import { newId } from "./api.js";
import { Booking } from "./booking.js";
import { byId, el, patch } from "./dom.js";
import { actions, button, callout, check, field, form, heading, link, riskyButton, section } from "./parts.js";
import { PlaceField } from "./place-field.js";
import { describeStanding } from "./standing-panel.js";
import { coordinates } from "./words.js";

const NOBODY = { name: "", phone: "", notes: "", places: [], needs: { party: 1, wheelchairs: 0, boarding_s: 0, private: false } };

export class RiderForm {
  kind = "rider";
  #desk;
  #rider;
  #places = new Map();
  #placeList = el("div", { class: "wide" });

  /** With no `id`, a new rider. */
  constructor(desk, id) {
    [this.#desk, this.id] = [desk, id];
  }

  async open() {
    const detail = byId("detail");
    patch(detail, heading(this.id ? "Rider" : "New rider"));
    detail.focus();
    const rider = (this.#rider = this.id ? await this.#desk.findRider(this.id) : { ...NOBODY, id: newId("rider") });
    if (this.#desk.task !== this) return;
    if (!rider) return detail.append(callout("idle", "this rider has no details, or they were erased"));
    const number = (name, min, value, more) => ({ name, type: "number", min, max: 1000, value, required: "", ...more });
    const node = form(
      field("Name", { name: "fullName", value: rider.name, maxlength: 200, required: "" }, true),
      field("Phone", { name: "phone", type: "tel", value: rider.phone, maxlength: 60 }, true),
      el("label", { class: "wide" }, "Notes for the driver", el("textarea", { name: "notes", rows: 2, maxlength: 2000 }, rider.notes)),
      field("Usual party", number("party", 1, rider.needs.party)),
      field("In wheelchairs", number("wheelchairs", 0, rider.needs.wheelchairs)),
      field("Minutes to board", number("boarding", 0, rider.needs.boarding_s / 60, { step: "any" })),
      check("Rides alone", { name: "alone", checked: rider.needs.private && "" }),
      this.#placeList,
      this.#desk.may("book") && [
        actions(button("Add a place", "addPlace")),
        actions(el("button", { class: "primary" }, "Save"), this.id && riskyButton("Erase", "Really erase?", "erase", { "data-for": "dispatch" })),
      ]);
    for (const place of rider.places) this.#addPlace(place);
    if (!this.id) {
      detail.append(node);
      return node.elements.fullName.focus();
    }
    detail.append(actions(button("Book a ride for them", "bookFor", { "data-for": "book" }), button("Their rides", "showRides")), node);
    const { standing_rides: all = [] } = await this.#desk.api.standingRides().catch(() => ({}));
    const own = all.filter(({ standing }) => standing.rider === this.id);
    if (own.length && this.#desk.task === this) {
      detail.append(section("Standing rides", el("ul", {}, own.map(({ standing }) => el("li", {}, link("standing", standing.id, describeStanding(standing)))))));
    }
  }

  pick(point) {
    [...this.#places.values()].find(({ where }) => !where.value)?.where.put(point);
  }

  addPlace() {
    this.#addPlace({ name: "", notes: "" }).querySelector("input").focus();
  }

  removePlace(target) {
    const node = target.closest("fieldset");
    this.#places.delete(node);
    node.remove();
    byId("detail").focus();
  }

  bookFor() {
    this.#desk.begin(new Booking(this.#desk, { rider: this.#rider }));
  }

  showRides() {
    this.#desk.turnTo("rides", { q: this.id });
  }

  async submit({ elements: { fullName, phone, notes, party, wheelchairs, boarding, alone } }) {
    const places = [...this.#places.values()].map(({ name, where, notes: hint }) => {
      const address = /^[-\d\s.,]+$/.test(where.input.value) ? "" : where.input.value;
      return { name: name.value, position: where.value, address, notes: hint.value };
    });
    const needs = {
      ...this.#rider.needs,
      party: party.valueAsNumber,
      wheelchairs: wheelchairs.valueAsNumber,
      boarding_s: Math.round(boarding.valueAsNumber * 60),
      private: alone.checked,
    };
    const rider = { id: this.#rider.id, name: fullName.value, phone: phone.value, notes: notes.value, places, needs };
    if (await this.#desk.act(this.#desk.api.putRider(rider), "The rider is saved.")) this.#desk.select("rider", rider.id);
  }

  async erase() {
    const success = "The rider's details are erased. Rides that are booked stay, without a name.";
    const erased = this.#desk.api.eraseRider(this.id).then(() => this.#desk.feed.dropNames());
    if (await this.#desk.act(erased, success)) this.#desk.close();
  }

  #addPlace({ name, position, address, notes }) {
    const where = new PlaceField(this.#desk, "Address");
    if (position) where.set(position, address || coordinates(position));
    const called = field("Called", { value: name, placeholder: "Home", maxlength: 100, required: "" });
    const hint = field("At the door", { value: notes, placeholder: "Ring twice", maxlength: 300 });
    const node = el("fieldset", { class: "place" }, el("legend", {}, "Saved place"), called, hint, where.node,
      button("Remove", "removePlace", { class: "link", "data-for": "book" }));
    this.#places.set(node, { name: called.lastChild, where, notes: hint.lastChild });
    return this.#placeList.appendChild(node);
  }
}
