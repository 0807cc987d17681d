// The live figures and the fleet's census.

import { byId, el, patch } from "./dom.js";
import { VEHICLE_STATES, count, duration, plural } from "./words.js";

export function showOverview(frame, local) {
  patch(byId("figures"), frame && figures(frame.figures, local));
  patch(byId("census"), frame && census(frame.census, frame.vehicles.length));
}

function figures({ since, total, periods, latency_median_ms: median, latency_p99_ms: p99 }, local) {
  const minutes = (seconds, rides) => (rides ? seconds / rides / 60 : null);
  const wait = (period) => minutes(period.wait_s, period.pickups);
  const ride = (period) => minutes(period.ride_s, period.dropoffs);
  const refused = (period) => (period.calls ? (100 * period.refused) / period.calls : null);
  const latency = (period) => (period.timed ? period.latency_ms / period.timed : null);
  const figure = (title, tone, value, unit, note, measure) =>
    el("div", { class: `figure ${tone}` },
      el("h3", {}, title),
      el("strong", {}, value ?? "–", value !== undefined && el("span", {}, unit)),
      bars(periods.map(measure)),
      el("small", {}, note));
  return [
    el("p", { class: "period" }, `Since ${local.time(since).slice(0, 5)}`),
    figure("Calls", "to_pickup", count(total.calls), "", `${count(total.dropoffs)} delivered`, (period) => period.calls),
    figure("Mean wait", "waiting", wait(total)?.toFixed(1), "min",
      total.pickups ? `longest ${duration(total.longest_wait_s)}` : "no pickup yet", wait),
    figure("Mean ride", "carrying", ride(total)?.toFixed(1), "min",
      total.dropoffs ? `longest ${duration(total.longest_ride_s)}` : "no drop-off yet", ride),
    figure("Refused", "refused", refused(total)?.toFixed(1), "%", plural(total.refused, "call"), refused),
    figure("Call to decision", "repositioning", median === null ? undefined : milliseconds(median)[0], milliseconds(median)[1],
      p99 === null ? "no call yet" : `median; p99 ${milliseconds(p99).join(" ")}`, latency),
  ];
}

const milliseconds = (ms) => (ms < 1000 ? [count(Math.round(ms)), "ms"] : [(ms / 1000).toFixed(ms < 100_000 ? 1 : 0), "s"]);

function bars(values) {
  const highest = Math.max(...values);
  return el("svg", { viewBox: `0 0 ${values.length} 28`, preserveAspectRatio: "none", "aria-hidden": "true" },
    values.map((value, index) => {
      const height = value ? Math.max((28 * value) / highest, 1.5) : 1;
      return el("rect", { x: index, y: 28 - height, width: 0.7, height, class: !value && "empty" });
    }));
}

function census({ vehicles, silent_vehicles: silent, riders_aboard: aboard, places_on_duty: places }, size) {
  const states = Object.entries(VEHICLE_STATES).map(([state, name]) => ({ state, name, number: vehicles[state] ?? 0 }));
  const row = ({ state, name, number }) =>
    el("li", { class: !number && "none" }, el("i", { class: `mark ${state}` }), name, el("b", {}, count(number)));
  let edge = 0;
  return [
    el("header", {}, el("h3", {}, "Fleet"), el("small", {}, plural(size, "vehicle"))),
    el("svg", { viewBox: `0 0 ${size || 1} 1`, preserveAspectRatio: "none", "aria-hidden": "true" },
      states.map(({ state, number }) => el("rect", { class: state, x: (edge += number) - number, width: number, height: 1 }))),
    el("ul", {}, states.map(row), silent > 0 && row({ state: "refused", name: "Silent", number: silent })),
    el("p", { class: "muted" }, `${count(aboard)} aboard, ${plural(places, "place")} on duty`),
    el("p", { class: "muted" }, "On the map, a vehicle's ring fills as riders board."),
  ];
}
