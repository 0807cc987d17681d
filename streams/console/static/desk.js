// The operator's desk: the service being watched, the map or another page, and the one task in hand beside it.

import { serviceApi } from "./api.js";
import { Booking } from "./booking.js";
import { byId, el, patch, say, toast } from "./dom.js";
import { Feed } from "./feed.js";
import { FiguresPage } from "./figures-page.js";
import { FleetPage } from "./fleet-page.js";
import { Lists } from "./lists.js";
import { ManifestPage } from "./manifest-page.js";
import { LiveMap } from "./map.js";
import { showOverview } from "./overview.js";
import { RiderForm } from "./rider-form.js";
import { RidersPage } from "./riders-page.js";
import { RidesPage } from "./rides-page.js";
import { SchedulePage } from "./schedule-page.js";
import { Selection } from "./selection.js";
import { StandingPanel } from "./standing-panel.js";
import { LocalTime, sentence } from "./words.js";

const RIGHTS = { admin: ["watch", "book", "dispatch", "admin"], dispatch: ["watch", "book", "dispatch"], read: ["watch"], book: ["book"] };

/** Those with a `key` are in the bar. */
export const PAGES = {
  map: { key: "1", needs: "watch" },
  schedule: { key: "2", needs: "watch", kind: SchedulePage },
  rides: { key: "3", kind: RidesPage },
  riders: { key: "4", kind: RidersPage },
  fleet: { key: "5", needs: "watch", kind: FleetPage },
  figures: { key: "6", needs: "watch", kind: FiguresPage },
  manifest: { needs: "watch", kind: ManifestPage },
};

export class Desk {
  service = null;
  api = null;
  feed = null;
  frame = null;
  task = null;
  /** Null while the map is in front. */
  page = null;
  local = new LocalTime("UTC");
  map = new LiveMap((point, thing) => (this.task?.pick ? this.task.pick(point, thing) : this.select(thing?.kind, thing?.id)));
  #rights;
  #lists = new Lists();
  #ground = null;
  #opener = null;
  #pageName;
  #reportedAt = 0;

  constructor(role, pageName) {
    [this.#rights, this.#pageName] = [RIGHTS[role], pageName];
    document.body.dataset.may = this.#rights.join(" ");
  }

  /** A time as the operator reads it. */
  when = (at) => this.local.moment(at, this.frame.at);

  may(right) {
    return !right || this.#rights.includes(right);
  }

  get today() {
    return this.local.date(this.frame.at);
  }

  get hasRoads() {
    return this.#ground.has_roads;
  }

  get reporting() {
    return this.#ground.vehicle_reports;
  }

  /** Reports are told apart by their times, so each needs its own even while a simulated clock stands still. */
  reportTime() {
    if (this.frame.wall_clock) return undefined;
    const now = Date.parse(this.frame.at);
    this.#reportedAt = this.#reportedAt >= now && this.#reportedAt < now + 900 ? this.#reportedAt + 1 : now + 1;
    return new Date(this.#reportedAt);
  }

  watch(service) {
    this.feed?.stop();
    [this.service, this.frame] = [service, null];
    this.close();
    this.map.clear();
    this.#showPanels();
    this.turnTo(this.#pageName);
    this.api = serviceApi(service);
    this.feed = new Feed(this.api, this.may("watch"), (frame, ground) => this.#show(frame, ground));
  }

  /** A page opens once the service's clock is known. */
  turnTo(wanted, choices = {}) {
    const name = (this.#pageName = [wanted, "map", "rides"].find((each) => Object.hasOwn(PAGES, each) && this.may(PAGES[each].needs)));
    const { kind } = PAGES[name];
    history.replaceState(null, "", `?${new URLSearchParams({ service: this.service, ...(kind && { page: name }) })}`);
    document.body.dataset.page = name;
    patch(byId("pages"), Object.entries(PAGES).map(([each, { key, needs }]) => key && this.may(needs) &&
      el("button", { "data-do": "page", "data-id": each, "aria-keyshortcuts": key, "aria-current": each === name && "page" }, sentence(each))));
    byId("page").replaceChildren();
    byId("page").hidden = !kind;
    this.page = kind && this.frame ? new kind(this, choices) : null;
    this.page?.open(sentence(name));
  }

  select(kind, id) {
    const Panel = { rider: RiderForm, standing: StandingPanel }[kind];
    this.begin(kind && this.frame ? (Panel ? new Panel(this, id) : new Selection(this, kind, id)) : null);
  }

  /** Select the vehicle or the ride with this id, or else search the rides. */
  async find(text) {
    if (!this.frame) return;
    if (this.frame.vehicles.some(([vehicle]) => vehicle === text)) return this.select("vehicle", text);
    const { rides } = await this.api.rides({ id: text, limit: 1 }).catch(() => ({}));
    if (rides?.length === 0) this.turnTo("rides", { q: text });
    else this.select("ride", text);
  }

  /** Undefined if the rider has no details, or they cannot be had. */
  async findRider(id) {
    const { riders = [] } = await this.api.riders({ q: id, limit: 1 }).catch(() => ({}));
    return riders.find((rider) => rider.id === id);
  }

  book() {
    if (this.frame && this.may("book")) this.begin(new Booking(this));
  }

  /** Wait for a request and say how it went. Gives its answer, or true for none, or false. */
  async act(request, success) {
    try {
      const answer = await request;
      toast(typeof success === "string" ? success : success(answer));
      this.changed();
      return answer ?? true;
    } catch (error) {
      toast(`${sentence(error.message)}.`);
      return false;
    }
  }

  changed() {
    this.page?.load();
  }

  close() {
    const hadFocus = byId("detail").contains(document.activeElement);
    this.begin(null);
    if (hadFocus) (this.#opener?.isConnected ? this.#opener : this.page?.body ?? this.map).focus();
  }

  begin(task) {
    const detail = byId("detail");
    if (!detail.contains(document.activeElement)) this.#opener = document.activeElement;
    this.task = task;
    this.map.highlight({});
    this.map.picking = false;
    say(byId("hint"), null);
    detail.replaceChildren();
    detail.hidden = !task;
    task?.open();
    this.page?.selected?.();
    if (this.may("watch")) this.#lists.show(this.frame, this.local, task);
  }

  #show(frame, ground) {
    const isFirst = !this.frame;
    if (ground !== this.#ground) this.local = new LocalTime(ground.timezone);
    [this.frame, this.#ground] = [frame, ground];
    if (this.may("watch")) this.map.show(frame, ground, this.api);
    this.#showPanels();
    if (isFirst) this.turnTo(this.#pageName);
    this.page?.refresh(frame);
    this.task?.refresh?.(frame);
  }

  #showPanels() {
    const { frame, local } = this;
    patch(byId("clock"), frame && [el("strong", {}, local.time(frame.at)), el("small", {}, local.day(frame.at), el("span", {}, ` · ${local.zone}`))]);
    if (!this.may("watch")) return;
    showOverview(frame, local);
    this.#lists.show(frame, local, this.task);
  }
}
