// A vehicle and the stops ahead of it.

import { el } from "./dom.js";
import { STOP_TONES } from "./highlight.js";
import { callout, facts, heading, link, section, step } from "./parts.js";
import { STOP_NAMES, VEHICLE_STATES, plural } from "./words.js";

const MOST_STOPS = 40;

export function vehiclePanel({ vehicle, stops }, when, names) {
  const wheelchairs = vehicle.wheelchair_places > 0 && `and ${plural(vehicle.wheelchair_places, "wheelchair place")}`;
  return [
    heading("Vehicle", vehicle.id, { tone: vehicle.state, text: VEHICLE_STATES[vehicle.state] }),
    vehicle.silent && callout("risk", "it has stopped reporting, and gets no new rides until it does"),
    vehicle.retiring && callout("idle", "it is leaving the fleet, and takes no new rides"),
    facts(["Aboard", plural(vehicle.load, "rider")], ["Capacity", plural(vehicle.seats, "seat"), wheelchairs]),
    section("Route", stops.length
      ? el("ol", { class: "steps" }, stops.slice(0, MOST_STOPS).map(({ kind, ride, arrive_at: at, load }, index) =>
        step(STOP_TONES[kind], when(at), [`${index + 1}. ${STOP_NAMES[kind]} `, ride && link("ride", ride, names.get(ride))], `${load} aboard`, `${kind} ${ride}`)))
      : el("p", { class: "muted" }, "No stops ahead.")),
    stops.length > MOST_STOPS && el("p", { class: "muted" }, "The schedule has the later stops."),
  ];
}
