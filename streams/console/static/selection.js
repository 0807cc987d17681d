// The selected ride or vehicle: keeps it up to date in the panel and on the map, and acts on it.

import { byId, patch, toast } from "./dom.js";
import { callout, heading } from "./parts.js";
import { ridePanel } from "./ride-panel.js";
import { vehiclePanel } from "./vehicle-panel.js";
import { sentence } from "./words.js";

export class Selection {
  #desk;
  #ride = null;
  #route = null;
  #seq = null;
  #loads = 0;
  #loading = false;
  #revealed = false;
  #confirmingCancel = false;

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

  async cancel() {
    this.#confirmingCancel = !this.#confirmingCancel;
    this.#show();
    if (!this.#confirmingCancel) await this.#act(this.#desk.api.cancel(this.id), `Ride ${this.id} is cancelled.`);
  }

  async #act(request, success) {
    try {
      await request;
    } catch (error) {
      toast(`${sentence(error.message)}.`);
      return false;
    }
    toast(success);
    this.#load();
    return true;
  }

  async #load() {
    const { api, frame } = this.#desk;
    const load = ++this.#loads;
    const isLatest = () => load === this.#loads && this.#desk.task === this;
    [this.#seq, this.#loading] = [frame.seq, true];
    try {
      const ride = this.kind === "ride" ? await api.ride(this.id) : null;
      const vehicle = ride ? ["waiting", "aboard"].includes(ride.status) && ride.vehicle : this.id;
      const route = vehicle ? await api.route(vehicle) : null;
      if (!isLatest()) return;
      [this.#ride, this.#route] = [ride, route];
      this.#show();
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

  #show() {
    const { map, when } = this.#desk;
    const [ride, route] = [this.#ride, this.#route];
    patch(byId("detail"), ride ? ridePanel(ride, when, this.#confirmingCancel) : vehiclePanel(route, when));
    const trip = ride && { origin: ride.stranded_at ?? ride.origin, destination: ride.destination };
    map.highlight({ route, trip });
    if (!this.#revealed && ride?.status !== "refused") map.reveal(route?.vehicle.position ?? trip.origin);
    this.#revealed = true;
  }
}
