// A ride: its promises, why its vehicle won, its history, and what the operator can do about it.

import { el } from "./dom.js";
import { button, callout, facts, heading, link, riskyButton, section, step } from "./parts.js";
import {
  RIDE_STATUSES, ROLES, count, describeEvent, describeNote, duration, placeName, plural, secondsBetween,
} from "./words.js";

const TO_UNDO = { aboard: "pickup", delivered: "drop-off", no_show: "no-show" };

/** `listed` is the ride with its labels, if those have come. */
export function ridePanel(ride, listed, { when, reporting, frame }) {
  const wheelchairs = ride.wheelchairs > 0 && `with ${plural(ride.wheelchairs, "wheelchair")}`;
  const labels = listed?.labels;
  const author = ({ at, what }) => listed?.changes.find((change) => change.at === at && change.what === what)?.by;
  return [
    heading("Ride", ride.id, { tone: ride.status, text: RIDE_STATUSES[ride.status] }),
    ride.risk && callout("risk", ride.risk),
    ride.reason && callout(ride.status, ride.reason),
    facts(
      labels?.rider_name && ["Rider", link("rider", ride.rider, labels.rider_name), labels.rider_phone],
      labels && ["From", placeName(labels.origin, ride.origin)],
      labels && ["To", placeName(labels.destination, ride.destination)],
      ride.vehicle !== null && ["Vehicle", link("vehicle", ride.vehicle), ride.pinned && "pinned"],
      ["Party", plural(ride.party, "rider"), wheelchairs],
      ride.pickup_at && ["Asked for", when(ride.pickup_at)],
      ride.arrive_by && ["Arrive by", when(ride.arrive_by)],
      ride.picked_up_at
        ? ["Picked up", when(ride.picked_up_at), waited(ride)]
        : ride.expected_pickup_at && ["Pickup", when(ride.expected_pickup_at), ride.pickup_by && `promised by ${when(ride.pickup_by)}`],
      ride.dropped_off_at
        ? ["Arrived", when(ride.dropped_off_at), ride.picked_up_at && `rode ${duration(secondsBetween(ride.picked_up_at, ride.dropped_off_at))}`]
        : ride.expected_dropoff_at && ["Arrival", when(ride.expected_dropoff_at), ride.dropoff_by && `promised by ${when(ride.dropoff_by)}`],
      ride.return_of && ["Return of", link("ride", ride.return_of)],
      ride.standing && ["Repeats", link("standing", ride.standing, "A standing ride")],
      labels?.rider_notes && ["Notes", labels.rider_notes],
    ),
    ride.status === "waiting" && actions(ride, frame.vehicles),
    reporting && reports(ride),
    ride.bids.length > 0 && bids(ride.bids, ride.vehicle),
    section("History", el("ol", { class: "steps" }, ride.history.map((milestone) => {
      const { at, what, vehicle, note } = milestone;
      const [[name, tone], by] = [describeEvent(what), author(milestone)];
      const text = [name, vehicle !== null && [" · ", link("vehicle", vehicle)], note && el("small", {}, describeNote(note))];
      return step(tone, when(at), text, by && `by ${Object.hasOwn(ROLES, by) ? ROLES[by] : by}`);
    }))),
  ];
}

/** As in the figures, a rider who asked for a time of arrival waits only once the promised pickup is late. */
function waited({ arrive_by, pickup_from, pickup_by, picked_up_at }) {
  const seconds = secondsBetween((arrive_by && pickup_by) || pickup_from, picked_up_at);
  return seconds >= 0 && `waited ${duration(seconds)}`;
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

function actions(ride, fleet) {
  const others = new Set([...ride.bids.map(({ vehicle }) => vehicle), ...fleet.slice(0, 200).map(([id]) => id)]);
  return el("form", { class: "actions", "data-do": "assign", "data-key": ride.id, "data-for": "book" },
    el("input", { name: "vehicle", list: "other-vehicles", placeholder: "Vehicle", "aria-label": "Vehicle to reassign to", autocomplete: "off", required: "", "data-for": "dispatch" }),
    el("datalist", { id: "other-vehicles" }, [...others].map((vehicle) => vehicle !== ride.vehicle && el("option", { value: vehicle }))),
    el("button", { "data-for": "dispatch" }, "Reassign"),
    riskyButton("Cancel ride", "Really cancel?", "cancel"),
    button("Change", "change"));
}

/** For a driver on the radio. */
function reports({ status, vehicle }) {
  const buttons = [
    status === "waiting" && vehicle !== null && button("Picked up", "pickUp"),
    status === "waiting" && button("No-show", "noShow"),
    status === "aboard" && button("Dropped off", "dropOff"),
    TO_UNDO[status] && button(`Undo the ${TO_UNDO[status]}`, "undo"),
  ].filter(Boolean);
  return buttons.length > 0 && el("section", { "data-key": status, "data-for": "dispatch" },
    el("h3", {}, "Record for the driver"), el("div", { class: "actions" }, buttons));
}
