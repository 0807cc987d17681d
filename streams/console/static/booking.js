// Booking a ride: two points from the map or the keyboard, a quote, and the call.

import { byId, el, patch, say } from "./dom.js";
import { callout, heading } from "./parts.js";

const POINT_PATTERN = String.raw`\s*-?\d+(\.\d+)?\s*,\s*-?\d+(\.\d+)?\s*`;

export class Booking {
  #desk;
  #form;
  // Made once, so that booking again after a lost answer cannot book twice.
  #id = `web-${[...crypto.getRandomValues(new Uint8Array(4))].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
  #quotes = 0;
  #pickupAt = null;

  constructor(desk) {
    this.#desk = desk;
  }

  open() {
    const field = (label, attributes, wide) => el("label", { class: wide && "wide" }, label, el("input", attributes));
    const point = (name) => ({ name, placeholder: "Click the map, or type lat, lon", pattern: POINT_PATTERN, required: "" });
    this.#form = el("form", { class: "fields", "data-do": "submit", autocomplete: "off" },
      field("Pickup", point("origin"), true),
      field("Drop-off", point("destination"), true),
      field("Riders", { name: "party", type: "number", min: 1, max: 1000, value: 1, required: "" }),
      field("In wheelchairs", { name: "wheelchairs", type: "number", min: 0, max: 1000, value: 0, required: "" }),
      field("Minutes from now", { name: "ahead", type: "number", min: 0, max: 100_000, value: 0, required: "" }),
      field("Ride id", { name: "ride", maxlength: 128, placeholder: this.#id }),
      el("div", { class: "actions" }, el("button", { class: "primary" }, "Book")));
    this.#form.addEventListener("change", ({ target }) => target.name !== "ride" && this.#changed());
    byId("detail").replaceChildren(heading("New ride"), this.#form, el("div"));
    this.#desk.map.focus();
    this.#changed();
  }

  pick({ lat, lon }) {
    const { origin, destination } = this.#form.elements;
    const field = this.#point(origin) ? destination : origin;
    field.value = `${lat.toFixed(5)}, ${lon.toFixed(5)}`;
    if (this.#point(destination)) this.#form.querySelector("button").focus({ preventScroll: true });
    this.#changed();
  }

  async submit() {
    this.#quotes++;
    try {
      const ride = await this.#desk.api.book({ ...this.#trip(), id: this.#form.elements.ride.value || this.#id });
      if (this.#desk.task === this) this.#desk.select("ride", ride.id);
    } catch (error) {
      const unsure = ["pending", "unreachable", "unavailable"].includes(error.code);
      this.#tell("risk", unsure ? `${error.message}. Book again to find out: it will not book twice.` : error.message);
    }
  }

  #point(field) {
    const [lat, lon] = field.value.split(",").map(Number);
    return field.validity.valid ? { lat, lon } : null;
  }

  #trip() {
    const { origin, destination, party, wheelchairs } = this.#form.elements;
    return {
      origin: this.#point(origin),
      destination: this.#point(destination),
      party: party.valueAsNumber,
      wheelchairs: wheelchairs.valueAsNumber,
      pickup_at: this.#pickupAt,
    };
  }

  async #changed() {
    const { map, api, frame, when } = this.#desk;
    const minutes = this.#form.elements.ahead.valueAsNumber;
    this.#pickupAt = minutes > 0 ? new Date(Date.parse(frame.at) + minutes * 60_000) : null;
    const trip = this.#trip();
    map.highlight({ trip });
    map.picking = true;
    say(byId("hint"), trip.origin ? !trip.destination && "Now click the drop-off" : "Click the pickup on the map");
    const asked = ++this.#quotes;
    patch(this.#form.nextSibling);
    if (!this.#form.checkValidity()) return;
    const quote = await api.quote(trip).catch((error) => ({ reason: error.message }));
    if (asked !== this.#quotes) return;
    if (quote.reason) this.#tell("risk", quote.reason);
    else this.#tell("to_pickup", `Vehicle ${quote.vehicle} can pick up at ${when(quote.expected_pickup_at)} and arrive at ${when(quote.expected_dropoff_at)}.`);
  }

  #tell(tone, text) {
    if (this.#desk.task === this) patch(this.#form.nextSibling, callout(tone, text));
  }
}
