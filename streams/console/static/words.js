// How times, amounts, states and events are put to the operator.

export const VEHICLE_STATES = {
  carrying: "Carrying",
  to_pickup: "To a pickup",
  repositioning: "Repositioning",
  idle: "Idle",
  on_break: "On a break",
  off_shift: "Off shift",
};

export const RIDE_STATUSES = {
  waiting: "Waiting",
  aboard: "Aboard",
  delivered: "Delivered",
  refused: "Refused",
  cancelled: "Cancelled",
  no_show: "No-show",
};

const EVENTS = {
  ride_accepted: ["Accepted", "to_pickup"],
  ride_changed: ["Changed", "to_pickup"],
  ride_refused: ["Refused", "refused"],
  ride_reassigned: ["Reassigned", "repositioning"],
  return_delayed: ["Put back for its outward ride", "waiting"],
  ride_at_risk: ["At risk", "risk"],
  ride_back_on_time: ["Back on time", "to_pickup"],
  ride_stranded: ["Stranded", "risk"],
  ride_picked_up: ["Picked up", "aboard"],
  ride_dropped_off: ["Dropped off", "idle"],
  ride_cancelled: ["Cancelled", "cancelled"],
  ride_no_show: ["No-show", "no_show"],
  vehicle_arrived: ["Vehicle arrived", "to_pickup"],
  vehicle_silent: ["Fell silent", "risk"],
  ride_corrected: ["Corrected", "repositioning"],
  vehicle_suspended: ["Out of service", "risk"],
  vehicle_resumed: ["Back in service", "to_pickup"],
  vehicle_left: ["Left the fleet", "off_shift"],
};

const CAUSES = {
  replanned: "A better plan was found",
  improved: "The schedule was improved",
  made_room: "Moved to make room for another ride",
  late: "Its vehicle was running late",
  vehicle_left: "Its vehicle went out of service",
  operator: "Moved by a dispatcher",
  report: "By a driver's report",
  undo: "A report was taken back",
  presumed: "Presumed, as no report came",
  changed: "The booking was changed",
};

export const REFUSALS = {
  outside_area: "Outside the area",
  same_place: "Going nowhere",
  off_network: "Too far from a road",
  too_far_ahead: "Too far ahead",
  in_the_past: "In the past",
  empty_fleet: "No vehicle in the fleet",
  party_too_large: "Party too large",
  ride_too_long: "Longer than its limit",
  outward_ride: "Clashes with its outward ride or return",
  no_vehicle: "No vehicle free",
  beyond_roster: "Beyond the roster",
  no_shift: "No vehicle on shift",
  none_large_enough: "No vehicle large enough on shift",
  no_lift: "No wheelchair place on shift",
  out_of_service: "Vehicles out of service",
  out_of_reach: "Too far from any vehicle",
  full: "Every vehicle full",
};

export const ROLES = { admin: "an administrator", dispatch: "dispatch", book: "booking", vehicle: "the driver" };
export const STOP_NAMES = { pickup: "Pick up", dropoff: "Drop off", reposition: "Move toward demand", break: "Break", shift_end: "End of shift" };
/** The report that gave a ride its status, and that an undo takes back. */
export const LAST_STEP = { aboard: "pickup", delivered: "dropoff", no_show: "no_show" };
export const WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/** A name from one of these tables, or the code itself made readable. */
export const named = (names, code) => (Object.hasOwn(names, code) ? names[code] : sentence(code.replaceAll("_", " ")));

/** The note of a step in a history is a cause's code, or else a reason in words. */
export const describeNote = (note) => (/^[a-z_]+$/.test(note) ? named(CAUSES, note) : sentence(note));

export const coordinates = ({ lat, lon }) => `${lat.toFixed(5)}, ${lon.toFixed(5)}`;
export const placeName = ({ name, address }, point) => [name, address].filter(Boolean).join(", ") || coordinates(point);
export const riderName = (ride) => ride.labels.rider_name || `Ride ${ride.id}`;
export const partyOf = ({ party, wheelchairs }) => plural(party, "rider") + (wheelchairs ? `, ${plural(wheelchairs, "wheelchair")}` : "");

/** An event's name and the class that colours it. */
export const describeEvent = (type) => EVENTS[type] ?? [named({}, type), "idle"];

export const count = (number) => number.toLocaleString("en");
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const secondsBetween = (start, end) => (new Date(end) - new Date(start)) / 1000;

export function duration(seconds) {
  const whole = Math.round(Math.abs(seconds));
  if (whole < 60) return `${whole} s`;
  if (whole < 600) return `${Math.floor(whole / 60)} min ${String(whole % 60).padStart(2, "0")} s`;
  const minutes = Math.round(whole / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** What a decision did to the rides of a vehicle that went away. */
export function movedRides({ events }) {
  const vehicles = new Map(events.filter(({ type }) => type === "ride_reassigned").map(({ ride, vehicle }) => [ride, vehicle]));
  const left = [...vehicles.values()].filter((vehicle) => vehicle === null).length;
  return `${plural(vehicles.size - left, "ride")} moved${left ? `, and ${count(left)} with no vehicle` : ""}.`;
}

const DAY_MS = 86_400_000;
const DATE = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", weekday: "short", day: "numeric", month: "short", year: "numeric" });

export const addDays = (date, days) => new Date(Date.parse(date) + days * DAY_MS).toISOString().slice(0, 10);
export const dateName = (date) => DATE.format(new Date(date)).replace(",", "");
export const weekdayOf = (date) => WEEKDAYS[(new Date(date).getUTCDay() + 6) % 7];

/** Tells the time as it is where the service runs, wherever the browser is. */
export class LocalTime {
  #time;
  #day;
  #sortable;

  constructor(timeZone) {
    try {
      this.#time = new Intl.DateTimeFormat("en-GB", { timeZone, timeStyle: "medium" });
    } catch {
      return new LocalTime("UTC"); // This browser does not know the zone.
    }
    this.#day = new Intl.DateTimeFormat("en-GB", { timeZone, weekday: "short", day: "numeric", month: "short", year: "numeric" });
    this.#sortable = new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" });
    this.zone = timeZone;
  }

  time(at) {
    return this.#time.format(new Date(at));
  }

  day(at) {
    return this.#day.format(new Date(at)).replace(",", "");
  }

  /** As in 07:30. */
  minute(at) {
    return this.time(at).slice(0, 5);
  }

  /** As in 2026-03-02. */
  date(at) {
    return this.#sortable.format(new Date(at)).slice(0, 10);
  }

  /** When the clocks show this date and time: the first of two if they go back, and later if they skip it. */
  instant(date, time) {
    const shown = Date.parse(`${date}T${time}Z`);
    const offset = (ms) => Date.parse(`${this.#sortable.format(ms).replace(" ", "T")}Z`) - ms;
    const tries = [shown - DAY_MS, shown + DAY_MS].map((ms) => shown - offset(ms));
    return new Date(tries.find((ms) => ms + offset(ms) === shown) ?? tries[0]);
  }

  /** The time, with the day when that is not the day of `now`. */
  moment(at, now) {
    return this.day(at) === this.day(now) ? this.time(at) : `${this.day(at).slice(0, -5)} ${this.time(at).slice(0, 5)}`;
  }
}
