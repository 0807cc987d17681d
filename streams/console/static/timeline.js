// Draws a schedule. A row is built again only when it changes, so that a large day stays quick and focus stays put.

import { el } from "./dom.js";
import { button, link, wheelchair } from "./parts.js";
import { RIDE_STATUSES, placeName, plural, riderName } from "./words.js";

const HOUR_MS = 3_600_000;
const UNKNOWN_RIDE_MS = 20 * 60_000;
// In a whole day's width, so that a short ride can still be seen and pressed.
const LEAST_SHARE = 0.012;
// With so few runs there is room to name each rider above the bar.
const MOST_NAMED_RUNS = 20;
const NAMED_SHARE = 0.11;

/** A run's rides, each with when it starts and ends on that run. */
export function ridesOf(run, { rides }) {
  const found = new Map();
  for (const { ride: id, at } of run.stops) {
    if (id === null || !Object.hasOwn(rides, id)) continue;
    if (!found.has(id)) found.set(id, { ride: rides[id], from: Date.parse(at) });
    found.get(id).to = Date.parse(at);
  }
  return [...found.values()];
}

const whenDue = (ride) => {
  const from = Date.parse(ride.stranded_at ? ride.pickup_from : ride.due_at) - (ride.arrive_by && !ride.stranded_at ? UNKNOWN_RIDE_MS : 0);
  return { ride, from, to: from + UNKNOWN_RIDE_MS };
};

/** A break is where it was taken or is planned, and else where the shift puts it. */
function breaksOf({ breaks, stops }) {
  const planned = stops.filter(({ kind }) => kind === "break");
  return breaks.map(({ starts_at: start, ends_at: end }, index) => {
    const from = Date.parse(planned.length === breaks.length ? planned[index].at : start);
    return { from, to: from + Date.parse(end) - Date.parse(start) };
  });
}

export class Timeline {
  node = el("div", { class: "timeline" });
  #desk;
  #rows = new Map();
  #span = [0, 1];
  #leastMs = 0;

  /** `onMove(ride, vehicle)` hears of a ride that is dropped on a run. */
  constructor(desk, onMove) {
    this.#desk = desk;
    const vehicleAt = ({ target }) => target.closest("[data-run]")?.dataset.run;
    this.node.addEventListener("dragstart", (event) => event.dataTransfer.setData("text/x-ride", event.target.dataset?.id ?? ""));
    this.node.addEventListener("dragover", (event) => vehicleAt(event) && event.preventDefault());
    this.node.addEventListener("drop", (event) => {
      event.preventDefault();
      const ride = event.dataTransfer.getData("text/x-ride");
      if (ride) onMove(ride, vehicleAt(event));
    });
    this.node.addEventListener("keydown", (event) => {
      const next = { ArrowLeft: event.target.previousElementSibling, ArrowRight: event.target.nextElementSibling }[event.key];
      if (!next?.matches(".trip")) return;
      event.preventDefault();
      next.focus();
    });
  }

  show(schedule, zoom) {
    const noShows = Object.values(schedule.rides).filter(({ status }) => status === "no_show").map(whenDue);
    const rows = schedule.runs.map((run) => {
      const [start, end] = [Date.parse(run.starts_at), Date.parse(run.ends_at)];
      const missed = noShows.filter(({ ride, from }) => ride.vehicle === run.vehicle && start <= from && from < end);
      const { vehicle, starts_at: startsAt } = run;
      return { key: `${startsAt} ${vehicle}`, vehicle, startsAt, start, end, breaks: breaksOf(run), out: run.out_of_service, trips: [...ridesOf(run, schedule), ...missed] };
    });
    if (schedule.unassigned.length) rows.unshift({ key: "", trips: schedule.unassigned.map((id) => whenDue(schedule.rides[id])) });
    const named = this.node.classList.toggle("named", rows.length <= MOST_NAMED_RUNS);
    this.#span = spanOf(schedule, rows);
    this.#leastMs = ((this.#span[1] - this.#span[0]) * (named ? NAMED_SHARE : LEAST_SHARE)) / zoom;
    const focused = this.node.contains(document.activeElement) && document.activeElement;
    const known = this.#rows;
    this.#rows = new Map([{ key: "hours" }, ...rows].map((row) => {
      const drawing = JSON.stringify([row, this.#span, this.#leastMs]);
      const old = known.get(row.key);
      return [row.key, old?.drawing === drawing ? old : { drawing, node: row.trips ? this.#row(row) : this.#hours() }];
    }));
    const nodes = new Set([...this.#rows.values()].map(({ node }) => node));
    for (const node of [...this.node.children]) if (!nodes.has(node)) node.remove();
    [...nodes].forEach((node, index) => this.node.children[index] !== node && this.node.insertBefore(node, this.node.children[index] ?? null));
    this.node.style.setProperty("--zoom", zoom);
    this.node.style.setProperty("--hours", (this.#span[1] - this.#span[0]) / HOUR_MS);
    this.node.style.setProperty("--now", Math.min(Math.max(this.#share(Date.parse(schedule.at)), -1), 2));
    this.markSelection();
    if (focused && !focused.isConnected) this.#trip(focused.dataset.id)?.focus();
  }

  markSelection() {
    const { task } = this.#desk;
    this.node.querySelector(".trip[aria-current]")?.removeAttribute("aria-current");
    if (task?.kind === "ride") this.#trip(task.id)?.setAttribute("aria-current", "true");
  }

  #trip(id) {
    return this.node.querySelector(`.trip[data-id="${CSS.escape(id ?? "")}"]`);
  }

  #share(ms) {
    return (ms - this.#span[0]) / (this.#span[1] - this.#span[0]);
  }

  #placed(node, from, to) {
    const [left, right] = [from, to].map((ms) => Math.min(Math.max(this.#share(ms), 0), 1));
    Object.assign(node.style, { left: `${100 * left}%`, width: `${100 * (right - left)}%` });
    return node;
  }

  #hours() {
    const labels = [];
    for (let ms = this.#span[0]; ms < this.#span[1]; ms += HOUR_MS) labels.push(el("span", {}, this.#desk.local.minute(ms)));
    return el("div", { class: "run hours", "aria-hidden": "true" }, el("div", { class: "who" }), el("div", { class: "track" }, labels));
  }

  #row({ vehicle, startsAt, start, end, breaks = [], out = [], trips }) {
    const { local } = this.#desk;
    const laneEnds = [];
    const bars = trips.toSorted((a, b) => a.from - b.from).map(({ ride, from, to }, index) => {
      const until = Math.max(to, from + this.#leastMs * (vehicle ? 1 : 1.6));
      const free = laneEnds.findIndex((ms) => ms <= from);
      const lane = free < 0 ? laneEnds.length : free;
      laneEnds[lane] = until;
      const bar = this.#placed(this.#bar(ride, vehicle ? `${local.minute(from)} to ${local.minute(to)}` : `due ${local.minute(ride.due_at)}`, !vehicle), from, until);
      bar.style.setProperty("--ridden", (to - from) / (Math.min(until, this.#span[1]) - from));
      bar.tabIndex = index ? -1 : 0;
      bar.style.setProperty("--lane", lane);
      return bar;
    });
    const who = vehicle
      ? [link("vehicle", vehicle), el("small", {}, `${local.minute(start)}–${local.minute(end)} · ${plural(trips.length, "ride")}`),
        button("Manifest", "manifest", { class: "link", "data-vehicle": vehicle, "data-start": startsAt, "aria-label": `Manifest of ${vehicle}` })]
      : [el("b", { class: "unassigned" }, "No vehicle"), el("small", {}, plural(trips.length, "ride"))];
    const row = el("div", { class: "run", role: "group", "aria-label": vehicle ? `Run of ${vehicle}` : "Rides with no vehicle", "data-run": vehicle },
      el("div", { class: "who" }, who),
      el("div", { class: "track" },
        vehicle && this.#placed(el("div", { class: "shift" }), start, end),
        breaks.map(({ from, to }) => this.#placed(el("div", { class: "rest", role: "img", title: `Break ${local.minute(from)} to ${local.minute(to)}` }), from, to)),
        out.map(({ starts_at: from, ends_at: to }) => this.#placed(el("div", { class: "rest out", role: "img", title: "Out of service" }), Date.parse(from), Date.parse(to))),
        bars));
    row.style.setProperty("--lanes", laneEnds.length);
    return row;
  }

  #bar(ride, times, showTimes) {
    const { labels, status, risk } = ride;
    const title = [riderName(ride), times, `${placeName(labels.origin, ride.origin)} to ${placeName(labels.destination, ride.destination)}`,
      ride.wheelchairs > 0 && plural(ride.wheelchairs, "wheelchair"), risk ? `At risk: ${risk}` : RIDE_STATUSES[status], ride.pinned && "Pinned"].filter(Boolean).join(". ");
    const movable = status === "waiting" && this.#desk.may("dispatch");
    return button([risk && "! ", wheelchair(ride.wheelchairs), showTimes && `${times} `, labels.rider_name || ride.id], "ride",
      { class: `trip ${risk ? "risk" : status}${showTimes ? " loose" : ""}`, "data-id": ride.id, title, "aria-label": title, draggable: movable && "true" });
  }
}

/** The whole hours in which there is work. A run that fills the day counts by its rides. */
function spanOf(schedule, rows) {
  const [dayStart, dayEnd] = [Date.parse(schedule.starts_at), Date.parse(schedule.ends_at)];
  let [first, last] = [Infinity, -Infinity];
  for (const { start, end, trips } of rows) {
    for (const { from, to } of [...trips, ...(start > dayStart && end !== dayEnd ? [{ from: start, to: end }] : [])]) {
      [first, last] = [Math.min(first, from), Math.max(last, to)];
    }
  }
  if (first > last) return [dayStart, dayEnd];
  const hour = (ms, round) => dayStart + round((ms - dayStart) / HOUR_MS) * HOUR_MS;
  const start = hour(Math.max(first, dayStart - 12 * HOUR_MS), Math.floor);
  return [start, Math.max(hour(Math.min(last, dayEnd + 12 * HOUR_MS), Math.ceil), start + 2 * HOUR_MS)];
}
