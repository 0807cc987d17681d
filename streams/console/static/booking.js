// Booking a ride, or changing one: the quote as the form fills, the calls, and what to do about a refusal.

import { newId } from "./api.js";
import { BookingForm } from "./booking-form.js";
import { byId, el, patch, say, toast } from "./dom.js";
import { actions, button, callout, heading } from "./parts.js";

const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

export class Booking {
  #desk;
  #ride;
  #rider;
  #form;
  #before;
  // Made once, so that booking again after a lost answer cannot book twice.
  #id = newId("web");
  #outward = null;
  #quotes = 0;
  #sending = false;

  /** With a `ride`, it changes that. With a `rider`, it books for them. */
  constructor(desk, { ride = null, rider = null } = {}) {
    [this.#desk, this.#ride, this.#rider] = [desk, ride, rider];
  }

  open() {
    const form = (this.#form = new BookingForm(this.#desk, this.#id, this.#ride !== null, () => this.#changed()));
    byId("detail").replaceChildren(this.#ride ? heading("Change ride", this.#ride.id) : heading("New ride"), form.node);
    if (this.#ride) form.fill(this.#ride);
    if (this.#rider) form.chooseRider(this.#rider);
    this.#before = form.trip;
    if (this.#ride) form.fields.timing.focus();
    else if (this.#rider) form.origin.input.focus();
    else if (this.#desk.page || this.#desk.hasRoads) form.rider.input.focus();
    else this.#desk.map.focus();
    this.#changed();
  }

  pick(point) {
    const { origin, destination, node } = this.#form;
    (origin.value ? destination : origin).put(point);
    if (destination.value) node.querySelector(".primary").focus({ preventScroll: true });
    this.#changed();
  }

  /** Take one of the times that a refusal offered. */
  offered({ dataset: { at, leg } }) {
    if (leg === "back") this.#form.fields.returnTime.value = this.#desk.local.minute(at);
    else this.#form.setTime(at);
    this.#form.node.querySelector(".primary").focus();
    this.#changed();
  }

  async submit() {
    if (this.#sending) return;
    this.#sending = true;
    this.#quotes++;
    try {
      await this.#saveNewRider();
      if (this.#ride) await this.#change();
      else if (this.#form.repeats) await this.#bookStanding();
      else await this.#book();
    } catch (error) {
      if (error.refusal) this.#tell(this.#refused(error.refusal, "out", "The ride stays as it was: "));
      else this.#tell(callout("risk", error.unsure ? `${error.message}. Try again to find out: it will not book twice.` : error.message));
    }
    this.#sending = false;
  }

  get #name() {
    return this.#form.fields.ride.value || this.#id;
  }

  /** A time or place that was not touched is left out, so it keeps its promises. */
  #changesFrom(before) {
    return Object.fromEntries(Object.entries(this.#form.trip).filter(([name, value]) => !isSame(value, before[name])));
  }

  async #saveNewRider() {
    const rider = this.#form.rider.value;
    if (!rider?.isNew) return;
    await this.#desk.api.putRider({ id: rider.id, name: rider.name });
    rider.isNew = false;
  }

  async #change() {
    const changes = this.#changesFrom(this.#before);
    if (Object.keys(changes).length) await this.#desk.api.change(this.#ride.id, changes);
    this.#finish("ride", this.#ride.id, "The change is saved.");
  }

  async #book() {
    const [{ api }, { trip, returnTrip }] = [this.#desk, this.#form];
    const refusalOf = (ride) => ride.decision.events.findLast((event) => event.type === "ride_refused" && event.ride === ride.id) ?? ride;
    if (!this.#outward) {
      const ride = await api.book({ ...trip, id: this.#name });
      if (ride.status === "refused") return this.#tell(this.#refused(refusalOf(ride), "out", "Not booked: "));
      this.#outward = { id: ride.id, trip };
    } else if (!isSame(trip, this.#outward.trip)) {
      await api.change(this.#outward.id, this.#changesFrom(this.#outward.trip));
      this.#outward.trip = trip;
    }
    const { id } = this.#outward;
    if (returnTrip) {
      const ride = await api.book({ ...returnTrip, id: `${id}-return`, return_of: id });
      if (ride.status === "refused") return this.#tell(this.#refused(refusalOf(ride), "back", "The outward ride is booked, but not the return: "));
    }
    return this.#finish("ride", id, returnTrip ? "Booked, with its return." : "Booked.");
  }

  async #bookStanding() {
    const [{ api }, form, id] = [this.#desk, this.#form, this.#name];
    await api.putStanding(form.standing(id, form.trip));
    if (form.returnTrip) await api.putStanding(form.standing(`${id}-return`, form.returnTrip, { return_of: id }));
    this.#finish("standing", id, "The standing ride is set.");
  }

  #finish(kind, id, success) {
    toast(success);
    this.#desk.changed();
    if (this.#desk.task === this) this.#desk.select(kind, id);
  }

  async #changed() {
    const [{ map, api }, form] = [this.#desk, this.#form];
    const { trip } = form;
    map.highlight({ trip });
    map.picking = true;
    say(byId("hint"), trip.origin ? !trip.destination && "Now click the drop-off" : "Click the pickup on the map");
    const asked = ++this.#quotes;
    if (!form.complete || (this.#ride && isSame(trip, this.#before))) return this.#tell();
    const ask = (call) => api.quote(call).catch((error) => ({ reason: error.message }));
    const replaces = this.#ride?.id ?? this.#outward?.id;
    const [out, back] = await Promise.all([ask({ ...trip, replaces, return_of: this.#ride?.return_of }), form.returnTrip && ask(form.returnTrip)]);
    if (asked === this.#quotes) this.#tell(this.#quoted(out, "out", ""), back && this.#quoted(back, "back", "Return: "));
  }

  #quoted(quote, leg, opening) {
    if (quote.reason) return this.#refused(quote, leg, opening);
    const [pickup, arrival] = [quote.expected_pickup_at, quote.expected_dropoff_at].map(this.#desk.when);
    return callout("to_pickup", `${opening}vehicle ${quote.vehicle} can pick up at ${pickup} and arrive at ${arrival}.`);
  }

  #refused({ reason, alternatives = [] }, leg, opening) {
    return [
      callout("risk", `${opening}${reason}.`),
      alternatives.length > 0 && actions(el("span", {}, "These times would work:"),
        alternatives.map((at) => button(this.#desk.local.minute(at), "offered", { "data-at": at, "data-leg": leg }))),
    ];
  }

  #tell(...parts) {
    patch(this.#form.outcome, parts);
  }
}
