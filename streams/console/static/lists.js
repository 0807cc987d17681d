// The tabs of rides at risk, waiting rides, vehicles and the latest events.

import { byId, el, patch } from "./dom.js";
import { VEHICLE_STATES, count, describeEvent, describeNote, duration } from "./words.js";

const MAX_ROWS = 60;

const TABS = {
  activity: {
    title: "Activity",
    empty: "Nothing has happened yet.",
    items: (frame) => frame.activity,
    row({ key, at, what, ride, vehicle, note }, frame, local) {
      const [name, tone] = describeEvent(what);
      const text = ride !== null && vehicle !== null ? `${name} · ${vehicle}` : name;
      return { key, kind: ride === null ? "vehicle" : "ride", id: ride ?? vehicle, tone, text, aside: local.time(at), note };
    },
  },
  risk: {
    title: "At risk",
    badge: "risk",
    empty: "Every promise is on course.",
    items: (frame) => frame.at_risk,
    row: ({ ride, reason }) => ({ kind: "ride", id: ride, tone: "risk", note: reason }),
  },
  waiting: {
    title: "Waiting",
    badge: "waiting",
    empty: "Nobody is waiting.",
    items: (frame) => frame.waiting.toSorted((a, b) => a[3] - b[3]),
    row([id, , , fromMs, vehicle], frame, local) {
      const waited = (Date.parse(frame.at) - fromMs) / 1000;
      const aside = waited < 0 ? `from ${local.moment(fromMs, frame.at)}` : duration(waited);
      return { kind: "ride", id, tone: "waiting", text: vehicle ?? "No vehicle", aside };
    },
  },
  fleet: {
    title: "Fleet",
    empty: "This service has no vehicles.",
    items: (frame) => frame.vehicles.toSorted((a, b) => b[6] - a[6]),
    row: ([id, , , state, load, places, silent]) => (
      { kind: "vehicle", id, tone: silent ? "refused" : state, text: silent ? "Silent" : VEHICLE_STATES[state], aside: `${load} of ${places}` }
    ),
  },
};

export class Lists {
  #node = byId("lists");
  #tab = "activity";
  #shown = null;
  #listed = null;

  constructor() {
    this.#node.addEventListener("click", ({ target }) => {
      const tab = target.closest("[data-tab]");
      if (!tab) return;
      [this.#tab, this.#listed] = [tab.dataset.tab, null];
      this.show(...this.#shown);
    });
    this.#node.addEventListener("keydown", (event) => this.#step(event));
  }

  show(frame, local, selection) {
    this.#shown = [frame, local, selection];
    // Events would slide away under a hand that is about to choose one.
    const held = this.#tab === "activity" && this.#node.querySelector(".row:hover, .row:focus-visible");
    if (!held || !this.#listed) this.#listed = frame;
    patch(this.#node, frame && [this.#tabs(frame), this.#rows(this.#listed, new Map(frame.names), local, selection)]);
  }

  #tabs(frame) {
    return el("div", { class: "tabs", role: "tablist" }, Object.entries(TABS).map(([name, { title, badge, items }]) => {
      const [chosen, number] = [name === this.#tab, badge ? items(frame).length : 0];
      return el("button", { role: "tab", "data-tab": name, "aria-selected": String(chosen), tabindex: chosen ? 0 : -1 },
        title, number > 0 && el("span", { class: `badge ${badge}` }, count(number)));
    }));
  }

  #rows(frame, names, local, selection) {
    const tab = TABS[this.#tab];
    const items = tab.items(frame);
    const rows = items.slice(0, MAX_ROWS).map((item, index) => {
      const { key, kind, id, tone, text, aside, note } = tab.row(item, frame, local);
      const current = selection?.kind === kind && selection.id === id;
      return el("button",
        { class: "row", "data-key": key ?? id, "data-do": kind, "data-id": id, "aria-current": String(current), tabindex: index ? -1 : 0 },
        el("i", { class: `mark ${tone}` }),
        el("span", {}, el("b", {}, (kind === "ride" && names.get(id)) || id), el("small", {}, text)),
        el("small", {}, aside),
        note && el("span", { class: "note" }, describeNote(note)));
    });
    return el("div", { class: "rows", role: "tabpanel", "aria-label": tab.title, tabindex: items.length ? null : 0, "data-key": this.#tab }, rows,
      !items.length && el("p", {}, tab.empty),
      items.length > MAX_ROWS && el("p", {}, `${count(items.length - MAX_ROWS)} more. Press / to find one.`));
  }

  /** Arrow keys move along the tabs and down the rows. */
  #step(event) {
    const onTab = event.target.matches("[data-tab]");
    const [back, forth] = onTab ? ["ArrowLeft", "ArrowRight"] : ["ArrowUp", "ArrowDown"];
    const next = { [back]: event.target.previousElementSibling, [forth]: event.target.nextElementSibling }[event.key];
    if (!next?.matches("button")) return;
    event.preventDefault();
    next.focus();
    if (onTab) next.click();
  }
}
