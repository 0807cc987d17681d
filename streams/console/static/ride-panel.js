// A ride: its promises, why its vehicle won, its history, and what the operator can do about it.

import { el } from "./dom.js";
import { callout, facts, heading, link, section, step } from "./parts.js";
import { RIDE_STATUSES, count, describeEvent, duration, plural, secondsBetween, sentence } from "./words.js";

export function ridePanel(ride, when, confirmingCancel) {
  const wheelchairs = ride.wheelchairs > 0 && `with ${plural(ride.wheelchairs, "wheelchair")}`;
  return [
    heading("Ride", ride.id, { tone: ride.status, text: RIDE_STATUSES[ride.status] }),
    ride.risk && callout("risk", ride.risk),
    ride.reason && callout(ride.status, ride.reason),
    facts(
      ride.vehicle !== null && ["Vehicle", link("vehicle", ride.vehicle), ride.pinned && "pinned"],
      ["Party", plural(ride.party, "rider"), wheelchairs],
      ride.picked_up_at
        ? ["Picked up", when(ride.picked_up_at), `waited ${duration(secondsBetween(ride.pickup_from, ride.picked_up_at))}`]
        : ride.expected_pickup_at && ["Pickup", when(ride.expected_pickup_at), ride.pickup_by && `promised by ${when(ride.pickup_by)}`],
      ride.dropped_off_at
        ? ["Arrived", when(ride.dropped_off_at), ride.picked_up_at && `rode ${duration(secondsBetween(ride.picked_up_at, ride.dropped_off_at))}`]
        : ride.expected_dropoff_at && ["Arrival", when(ride.expected_dropoff_at), ride.dropoff_by && `promised by ${when(ride.dropoff_by)}`],
    ),
    ride.status === "waiting" && actions(ride, confirmingCancel),
    ride.bids.length > 0 && bids(ride.bids, ride.vehicle),
    section("History", el("ol", { class: "steps" }, ride.history.map(({ at, what, vehicle, note }) => {
      const [name, tone] = describeEvent(what);
      return step(tone, when(at), [name, vehicle !== null && [" · ", link("vehicle", vehicle)], note && el("small", {}, sentence(note))]);
    }))),
  ];
}

function bids(offers, vehicle) {
  const [winner] = offers;
  const highest = Math.max(...offers.map((bid) => bid.cost_s), 1);
  const seconds = (value) => count(Math.round(value));
  return section(winner.vehicle === vehicle ? "Why this vehicle won" : "Offers when it called",
    el("ol", { class: "bids" }, offers.map((bid) => {
      const more = bid.cost_s - winner.cost_s;
      return el("li", {},
        link("vehicle", bid.vehicle),
        el("svg", { "aria-hidden": "true" }, el("rect", { width: `${Math.max((100 * bid.cost_s) / highest, 2)}%`, height: 7, rx: 3.5 })),
        el("span", {}, `${seconds(bid.cost_s)} s `, el("small", {}, bid === winner ? "won" : `${more < 0 ? "" : "+"}${seconds(more)}`)));
    })),
    el("small", {}, offers.length > 1 ? "What each offer cost, in weighted seconds." : "No other vehicle made an offer."));
}

function actions(ride, confirmingCancel) {
  return el("form", { class: "actions", "data-do": "assign", "data-key": ride.id },
    el("input", { name: "vehicle", list: "runners-up", placeholder: "Vehicle", "aria-label": "Vehicle to reassign to", autocomplete: "off", required: "" }),
    el("datalist", { id: "runners-up" }, ride.bids.map(({ vehicle }) => vehicle !== ride.vehicle && el("option", { value: vehicle }))),
    el("button", {}, "Reassign"),
    el("button", { type: "button", class: "danger", "data-do": "cancel" }, confirmingCancel ? "Really cancel?" : "Cancel ride"));
}
