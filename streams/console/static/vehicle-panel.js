// A vehicle and the stops ahead of it.

import { el } from "./dom.js";
import { STOP_TONES } from "./highlight.js";
import { callout, facts, heading, link, section, step } from "./parts.js";
import { VEHICLE_STATES, plural } from "./words.js";

const STOP_NAMES = { pickup: "Pick up ", dropoff: "Drop off ", reposition: "Move toward demand", break: "Break", shift_end: "End of shift" };

export function vehiclePanel({ vehicle, stops }, when) {
  const wheelchairs = vehicle.wheelchair_places > 0 && `and ${plural(vehicle.wheelchair_places, "wheelchair place")}`;
  return [
    heading("Vehicle", vehicle.id, { tone: vehicle.state, text: VEHICLE_STATES[vehicle.state] }),
    vehicle.silent && callout("risk", "it has stopped reporting, and gets no new rides until it does"),
    vehicle.retiring && callout("idle", "it is leaving the fleet, and takes no new rides"),
    facts(["Aboard", plural(vehicle.load, "rider")], ["Capacity", plural(vehicle.seats, "seat"), wheelchairs]),
    section("Route", stops.length
      ? el("ol", { class: "steps" }, stops.map(({ kind, ride, arrive_at: at, load }, index) =>
        step(STOP_TONES[kind], when(at), [`${index + 1}. ${STOP_NAMES[kind]}`, ride && link("ride", ride)], `${load} aboard`)))
      : el("p", { class: "muted" }, "No stops ahead.")),
  ];
}
