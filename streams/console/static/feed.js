// Keeps asking for a service's frames, whatever goes wrong, and judges whether the last one can be trusted.

import { duration } from "./words.js";

const FRAME_GAP_MS = 500;
const RETRY_MS = 1500;
const STALE_AFTER_S = 5;
const QUIET_AFTER_S = 15;

export class Feed {
  #stopped = false;
  #namesDroppedAt = -1;
  #frame = null;
  #heardAt = performance.now();
  #trouble = null;

  /** `onFrame(frame, ground)` gets each frame, with the settings and roads that go with it. */
  constructor(api, mayWatch, onFrame) {
    this.#run(api, mayWatch ? api.frame : () => clockOnly(api), onFrame);
  }

  stop() {
    this.#stopped = true;
  }

  /** `state` is connecting, live, quiet or stale, and `notice` says what an operator should know. */
  get health() {
    const age = (performance.now() - this.#heardAt) / 1000;
    const frame = this.#frame;
    if (!frame) return { state: "connecting", notice: this.#trouble && `Cannot show this service: ${this.#trouble}.` };
    if (age > STALE_AFTER_S) {
      const cause = this.#trouble ?? "waiting for the worker";
      return { state: "stale", notice: `This picture is ${duration(age)} old: ${cause}. Reconnecting…` };
    }
    if (frame.quiet_s === null || frame.quiet_s < QUIET_AFTER_S) return { state: "live" };
    const quiet = `Nothing has been decided for ${duration(frame.quiet_s)}`;
    return frame.wall_clock
      ? { state: "stale", notice: `${quiet}. No worker seems to hold this service.` }
      : { state: "quiet", notice: `${quiet}. This service's clock moves only with its inputs.` };
  }

  /** After an erasure: neither the last frame nor one that is on its way may bring the name back. */
  dropNames() {
    this.#namesDroppedAt = performance.now();
    this.#frame.names = [];
  }

  async #run(api, nextFrame, onFrame) {
    let [ground, key] = [null, null];
    while (!this.#stopped) {
      const began = performance.now();
      let frame = null;
      try {
        const next = await nextFrame();
        if (key !== next.ground_key) [ground, key] = [await api.ground(), next.ground_key];
        frame = began > this.#namesDroppedAt ? next : { ...next, names: [] };
      } catch (error) {
        this.#trouble = error.message;
      }
      if (frame && !this.#stopped) {
        [this.#frame, this.#heardAt, this.#trouble] = [frame, performance.now(), null];
        try {
          onFrame(frame, ground);
        } catch (error) {
          reportError(error);
        }
      }
      await pause(frame ? began + FRAME_GAP_MS - performance.now() : RETRY_MS);
      await visible();
    }
  }
}

/** For one who may book and not watch the fleet. */
async function clockOnly(api) {
  const { seq, at, settings } = await api.service();
  return { seq, at, ground_key: JSON.stringify(settings), quiet_s: null, vehicles: [] };
}

export const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));

/** A hidden tab asks for nothing, so the worker stops following its service. */
const visible = () =>
  document.hidden && new Promise((resume) => document.addEventListener("visibilitychange", resume, { once: true }));
