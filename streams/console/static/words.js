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
  ride_refused: ["Refused", "refused"],
  ride_reassigned: ["Reassigned", "repositioning"],
  ride_at_risk: ["At risk", "risk"],
  ride_back_on_time: ["Back on time", "to_pickup"],
  ride_stranded: ["Stranded", "risk"],
  ride_picked_up: ["Picked up", "aboard"],
  ride_dropped_off: ["Dropped off", "idle"],
  ride_cancelled: ["Cancelled", "cancelled"],
  ride_no_show: ["No-show", "no_show"],
  vehicle_arrived: ["Vehicle arrived", "to_pickup"],
  vehicle_silent: ["Fell silent", "risk"],
  vehicle_left: ["Left the fleet", "off_shift"],
};

/** An event's name and the class that colours it. */
export const describeEvent = (type) => EVENTS[type] ?? [type.replaceAll("_", " "), "idle"];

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

/** Tells the time as it is where the service runs, wherever the browser is. */
export class LocalTime {
  #time;
  #day;

  constructor(timeZone) {
    try {
      this.#time = new Intl.DateTimeFormat("en-GB", { timeZone, timeStyle: "medium" });
    } catch {
      return new LocalTime("UTC"); // This browser does not know the zone.
    }
    this.#day = new Intl.DateTimeFormat("en-GB", { timeZone, weekday: "short", day: "numeric", month: "short", year: "numeric" });
    this.zone = timeZone;
  }

  time(at) {
    return this.#time.format(new Date(at));
  }

  day(at) {
    return this.#day.format(new Date(at)).replace(",", "");
  }

  /** The time, with the day when that is not the day of `now`. */
  moment(at, now) {
    return this.day(at) === this.day(now) ? this.time(at) : `${this.day(at).slice(0, -5)} ${this.time(at).slice(0, 5)}`;
  }
}
