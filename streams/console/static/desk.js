// The operator's desk: the service being watched, and the one task in hand, a selection or a booking.

import { serviceApi } from "./api.js";
import { Booking } from "./booking.js";
import { byId, el, patch, say } from "./dom.js";
import { Feed } from "./feed.js";
import { Lists } from "./lists.js";
import { LiveMap } from "./map.js";
import { showOverview } from "./overview.js";
import { Selection } from "./selection.js";
import { LocalTime } from "./words.js";

export class Desk {
  api = null;
  feed = null;
  frame = null;
  task = null;
  map = new LiveMap((point, thing) => (this.task ? this.task.pick(point, thing) : this.select(thing?.kind, thing?.id)));
  #lists = new Lists();
  #local = new LocalTime("UTC");
  #ground = null;
  #opener = null;

  /** A time as the operator reads it. */
  when = (at) => this.#local.moment(at, this.frame.at);

  watch(service) {
    this.feed?.stop();
    this.frame = null;
    this.close();
    this.map.clear();
    this.#showPanels();
    this.api = serviceApi(service);
    this.feed = new Feed(this.api, (frame, ground) => this.#show(frame, ground));
  }

  select(kind, id) {
    this.#begin(kind && this.frame ? new Selection(this, kind, id) : null);
  }

  /** Select the vehicle with this id, or else the ride. */
  find(id) {
    this.select(this.frame?.vehicles.some(([vehicle]) => vehicle === id) ? "vehicle" : "ride", id);
  }

  book() {
    if (this.frame) this.#begin(new Booking(this));
  }

  close() {
    const hadFocus = byId("detail").contains(document.activeElement);
    this.#begin(null);
    if (hadFocus) (this.#opener?.isConnected ? this.#opener : this.map).focus();
  }

  #begin(task) {
    const detail = byId("detail");
    if (!detail.contains(document.activeElement)) this.#opener = document.activeElement;
    this.task = task;
    this.map.highlight({});
    this.map.picking = false;
    say(byId("hint"), null);
    detail.replaceChildren();
    detail.hidden = !task;
    task?.open();
    this.#lists.show(this.frame, this.#local, task);
  }

  #show(frame, ground) {
    if (ground !== this.#ground) this.#local = new LocalTime(ground.timezone);
    [this.frame, this.#ground] = [frame, ground];
    this.map.show(frame, ground);
    this.#showPanels();
    this.task?.refresh?.(frame);
  }

  #showPanels() {
    const [frame, local] = [this.frame, this.#local];
    patch(byId("clock"), frame && [el("strong", {}, local.time(frame.at)), el("small", {}, `${local.day(frame.at)} · ${local.zone}`)]);
    showOverview(frame, local);
    this.#lists.show(frame, local, this.task);
  }
}
