// A driver's taps, kept on the phone until the worker has them, and sent in order with the time at which they were made.
// The service knows a tap by that time, so one whose answer was lost can be sent again.

import { LAST_STEP } from "./words.js";

const UNDECIDED_MS = 60_000;
// After any other answer, sending the same again would not help.
const PASSING = ["unreachable", "unavailable", "catching_up", "too_busy", "internal", "body_too_slow", "unauthorized", undefined];

/**
 * A tap is { type, ride, stop, at, from, to, text }: a report, `no_show` or `undo`, and the ride's status before and after.
 * It stays for a while after it is sent, until the run from the worker shows it.
 */
export class Outbox {
  #save;

  /** `taps` are those kept from before. `save(taps)` keeps them. */
  constructor(taps, save) {
    [this.taps, this.#save] = [taps, save];
  }

  get unsent() {
    return this.taps.filter(({ sentAt }) => !sentAt).length;
  }

  /** An undo of a tap that never left the phone just takes it out. */
  add(tap) {
    const last = this.taps.findLast(({ ride }) => ride === tap.ride);
    if (tap.type === "undo" && last && !last.tried && last.type !== "undo" && last.to === tap.from) this.taps.splice(this.taps.indexOf(last), 1);
    else this.taps.push(tap);
    this.#save(this.taps);
  }

  /** `onRefused(tap, reason)` hears of each that the service will not take. Throws if the rest must wait. */
  async flush(api, vehicle, onRefused) {
    for (let tap; (tap = this.taps.find(({ sentAt }) => !sentAt)); this.#save(this.taps)) {
      tap.tried = true;
      this.#save(this.taps);
      try {
        await send(api, vehicle, tap);
        tap.sentAt = Date.now();
      } catch (error) {
        if (PASSING.includes(error.code)) throw error;
        tap.sentAt = Date.now();
        tap.undecided = error.code === "pending";
        if (!tap.undecided) onRefused(tap, error.message);
      }
    }
  }

  /** A run has come that was asked for after the last flush. */
  settle(rides) {
    const awaited = (tap) => tap.undecided && Date.now() - tap.sentAt < UNDECIDED_MS && rides[tap.ride]?.status !== tap.to;
    this.taps = this.taps.filter((tap) => !tap.sentAt || awaited(tap));
    this.#save(this.taps);
  }
}

function send(api, vehicle, { type, ride, stop, at, from }) {
  if (type === "no_show") return api.noShow(ride, at);
  if (type === "undo") return api.undo(ride, LAST_STEP[from], at);
  return api.report(vehicle, { type, ride, stop, at });
}
