// The run as the driver should see it: the last one from the worker, with the taps that it does not show yet.

import { STOP_NAMES, riderName } from "./words.js";

const AHEAD = { pickup: ["waiting"], dropoff: ["waiting", "aboard"] };

/** `stops` are those to come, each with its ride. `made` are the rides with something to undo, latest first. */
export function runAfter({ vehicle, run, rides: known }, taps) {
  const rides = new Map(Object.values(known).filter((ride) => ride.vehicle === vehicle.id).map((ride) => [ride.id, { ...ride, tapped: 0 }]));
  let stops = (run?.stops ?? []).filter(({ ride, done }) => (ride === null ? !done : rides.has(ride)));
  taps.forEach((tap, index) => {
    const ride = rides.get(tap.ride);
    if (!tap.ride) stops = stops.filter(({ kind, at }) => kind !== tap.stop || at !== tap.planned);
    else if (ride && tap.type === "arrival") ride.arrived_at = tap.at;
    else if (ride) Object.assign(ride, { status: tap.to, arrived_at: null, updated_at: tap.at, tapped: index + 1 });
  });
  // A no-show has no stops left, and gets them back when it is undone.
  for (const ride of rides.values()) {
    if (ride.status !== "waiting" || stops.some((stop) => stop.ride === ride.id)) continue;
    stops.unshift(...[["pickup", ride.origin], ["dropoff", ride.destination]].map(([kind, position]) => ({ kind, position, ride: ride.id, at: ride.pickup_from })));
  }
  const isLast = (stop, index) => !stops.slice(index + 1).some(({ kind, ride }) => kind === stop.kind && ride === stop.ride);
  const order = (ride) => run?.stops.findLastIndex((stop) => stop.done && stop.ride === ride.id) ?? -1;
  return {
    stops: stops
      .filter((stop, index) => stop.ride === null || (AHEAD[stop.kind].includes(rides.get(stop.ride).status) && isLast(stop, index)))
      .map((stop) => ({ ...stop, ride: rides.get(stop.ride) })),
    made: [...rides.values()]
      .filter(({ status }) => ["aboard", "delivered", "no_show"].includes(status))
      .sort((a, b) => b.tapped - a.tapped || Date.parse(b.updated_at) - Date.parse(a.updated_at) || order(b) - order(a)),
  };
}

/** What has changed between two views of the run, in words. What the driver did is no change. */
export function changesBetween(before, after, local) {
  const byRide = ({ stops }) => new Map(stops.filter(({ ride }) => ride).reverse().map((stop) => [stop.ride.id, stop]));
  const [old, now] = [byRide(before), byRide(after)];
  const has = ({ made }, id) => made.some((ride) => ride.id === id);
  const terms = ({ ride }) => JSON.stringify([ride.origin, ride.destination, ride.due_at, ride.party, ride.wheelchairs]);
  const changes = [];
  for (const [id, stop] of old) {
    if (!now.has(id) && !has(after, id)) changes.push(`Removed: ${riderName(stop.ride)}.`);
    else if (!now.has(id) && after.made.find((ride) => ride.id === id).status === "no_show") changes.push(`No-show: ${riderName(stop.ride)}.`);
  }
  for (const [id, stop] of [...now].reverse()) {
    const what = `${riderName(stop.ride)}, ${STOP_NAMES[stop.kind].toLowerCase()} at ${local.minute(stop.at)}.`;
    if (!old.has(id)) changes.push(`${has(before, id) ? "Back on" : "Added"}: ${what}`);
    else if (terms(stop) !== terms(old.get(id))) changes.push(`Changed: ${what}`);
  }
  const keys = ({ stops }) => stops.filter(({ ride }) => ride).map(({ kind, ride }) => `${kind} ${ride.id}`);
  const shared = (one, other) => keys(one).filter((key) => keys(other).includes(key)).join("\n");
  if (shared(before, after) !== shared(after, before)) changes.push("The stops are in a new order.");
  return changes;
}
