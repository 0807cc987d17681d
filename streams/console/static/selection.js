// The selected ride or vehicle: keeps it up to date in the panel and on the map, and acts on it.

import { Booking } from "./booking.js";
import { byId, patch } from "./dom.js";
import { callout, heading } from "./parts.js";
import { ridePanel } from "./ride-panel.js";
import { vehiclePanel } from "./vehicle-panel.js";
import { LAST_STEP, sentence } from "./words.js";

export class Selection {
  #desk;
  #ride = null;
  #route = null;
  #seq = null;
  #loads = 0;
  #loading = false;
  #revealed = false;
  #listed = null;
  #names = new Map();
  #namedFor = null;

  /** `kind` is ride or vehicle. */
  constructor(desk, kind, id) {
    this.#desk = desk;
    Object.assign(this, { kind, id });
  }

  open() {
    patch(byId("detail"), heading(sentence(this.kind), this.id));
    byId("detail").focus();
    this.#load();
  }

  refresh(frame) {
    if (frame.seq !== this.#seq && !this.#loading) this.#load();
  }

  pick(point, thing) {
    this.#desk.select(thing?.kind, thing?.id);
  }

  async assign(form) {
    const vehicle = form.elements.vehicle.value;
    if (await this.#act(this.#desk.api.assign(this.id, vehicle), `Ride ${this.id} is pinned to ${vehicle}.`)) form.reset();
  }

  cancel() {
    this.#act(this.#desk.api.cancel(this.id), `Ride ${this.id} is cancelled.`);
  }

  change() {
    this.#desk.begin(new Booking(this.#desk, { ride: this.#ride }));
  }

  pickUp() {
    this.#report("pickup", "The pickup is recorded.");
  }

  dropOff() {
    this.#report("dropoff", "The drop-off is recorded.");
  }

  noShow() {
    this.#act(this.#desk.api.noShow(this.id, this.#desk.reportTime()), "The no-show is recorded.");
  }

  undo() {
    this.#act(this.#desk.api.undo(this.id, LAST_STEP[this.#ride.status], this.#desk.reportTime()), "That is undone.");
  }

  #report(type, success) {
    this.#act(this.#desk.api.report(this.#ride.vehicle, { type, ride: this.id, at: this.#desk.reportTime() }), success);
  }

  async #act(request, success) {
    const done = await this.#desk.act(request, success);
    if (done) await this.#load();
    return done;
  }

  async #load() {
    const { api, frame } = this.#desk;
    const load = ++this.#loads;
    const isLatest = () => load === this.#loads && this.#desk.task === this;
    [this.#seq, this.#loading] = [frame.seq, true];
    try {
      const ride = this.kind === "ride" ? await api.ride(this.id) : null;
      const vehicle = ride ? ["waiting", "aboard"].includes(ride.status) && this.#desk.may("watch") && ride.vehicle : this.id;
      const route = vehicle ? await api.route(vehicle) : null;
      if (!isLatest()) return;
      [this.#ride, this.#route] = [ride, route];
      this.#show();
      this.#loadNames();
    } catch (error) {
      const gone = error.code === `unknown_${this.kind}`;
      this.#seq = null;
      if (isLatest() && (gone || !this.#revealed)) {
        patch(byId("detail"), heading(sentence(this.kind), this.id), callout("idle", error.message));
        this.#desk.map.highlight({});
      }
      if (gone) return; // It stays marked as loading, so it is not asked for again.
    }
    this.#loading = false;
  }

  /** Names come from the service's past, which may take a while to read, so the panel does not wait for them. */
  async #loadNames() {
    const { api } = this.#desk;
    const subject = JSON.stringify(this.#ride?.history ?? this.#route.stops.map(({ ride }) => ride));
    if (subject === this.#namedFor) return;
    this.#namedFor = subject;
    try {
      if (this.#ride) [this.#listed] = (await api.rides({ id: this.id, limit: 1 })).rides;
      else this.#names = new Map(Object.values((await api.run(this.id)).rides).map(({ id, labels }) => [id, labels.rider_name || id]));
    } catch {
      this.#namedFor = null;
      return;
    }
    if (this.#desk.task === this) this.#show();
  }

  #show() {
    const { map, when } = this.#desk;
    const [ride, route] = [this.#ride, this.#route];
    patch(byId("detail"), ride ? ridePanel(ride, this.#listed, this.#desk) : vehiclePanel(route, when, this.#names));
    const trip = ride && { origin: ride.stranded_at ?? ride.origin, destination: ride.destination };
    map.highlight({ route, trip });
    if (!this.#revealed && ride?.status !== "refused") map.reveal(route?.vehicle.position ?? trip.origin);
    this.#revealed = true;
  }
}
