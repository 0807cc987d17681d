// A standing ride: its time and days, the dates that it skips, and those that could not be booked.

import { byId, el, patch } from "./dom.js";
import { actions, button, callout, check, field, form, heading, riskyButton, section } from "./parts.js";
import { WEEKDAYS, dateName, sentence } from "./words.js";

export const describeStanding = ({ pickup_time: pickup, arrive_time: arrival, weekdays = WEEKDAYS }) =>
  `${weekdays.length === 7 ? "Every day" : weekdays.map(sentence).join(", ")}: ${pickup ? `pick up at ${pickup}` : `arrive by ${arrival}`}`;

export class StandingPanel {
  kind = "standing";
  #desk;
  #standing = null;
  #returns = [];

  constructor(desk, id) {
    [this.#desk, this.id] = [desk, id];
  }

  async open() {
    const [{ api }, detail] = [this.#desk, byId("detail")];
    patch(detail, heading("Standing ride", this.id));
    detail.focus();
    const { standing_rides: all = [], message } = await api.standingRides().catch((error) => error);
    const view = all.find(({ standing }) => standing.id === this.id);
    const rider = view?.standing.rider && (await this.#desk.findRider(view.standing.rider));
    if (this.#desk.task !== this) return;
    if (!view) return detail.append(callout("idle", message ?? "this standing ride has ended"));
    const { standing, unplaced } = view;
    [this.#standing, this.#returns] = [standing, all.map((each) => each.standing).filter((each) => each.return_of === this.id)];
    const skipped = (standing.skipped ?? []).filter((date) => date >= this.#desk.today);
    patch(detail,
      heading("Standing ride", rider?.name || this.id),
      el("p", {}, describeStanding(standing)),
      this.#returns.map((each) => el("p", {}, button(`Return at ${each.pickup_time ?? each.arrive_time}`, "standing", { class: "link", "data-id": each.id }))),
      Object.entries(unplaced).map(([date, reason]) => callout("risk", `${dateName(date)} is not booked: ${reason}.`)),
      skipped.length > 0 && section("Skipped", el("ul", {}, skipped.map((date) =>
        el("li", {}, `${dateName(date)} `, button("Ride after all", "restore", { class: "link", "data-date": date, "data-for": "book" }))))),
      this.#desk.may("book") && form(
        field(standing.pickup_time ? "Pick up at" : "Arrive by", { name: "time", type: "time", value: standing.pickup_time ?? standing.arrive_time, required: "" }),
        field("Until, if it ends", { name: "until", type: "date", value: standing.last_day }),
        el("div", { class: "weekdays wide", role: "group", "aria-label": "Days" },
          WEEKDAYS.map((day) => check(sentence(day), { name: day, checked: (standing.weekdays ?? WEEKDAYS).includes(day) && "" }))),
        field("Skip a date", { name: "skip", type: "date", min: this.#desk.today }),
        actions(el("button", { class: "primary" }, "Save"), riskyButton("End it", "Really end it?", "end"))));
    this.#desk.map.highlight({ trip: standing });
  }

  submit({ elements }) {
    const skipped = [...new Set([...(this.#standing.skipped ?? []), elements.skip.value].filter((date) => date >= this.#desk.today))];
    const days = { weekdays: WEEKDAYS.filter((day) => elements[day].checked), last_day: elements.until.value || null, skipped };
    this.#save(days, { [this.#standing.pickup_time ? "pickup_time" : "arrive_time"]: elements.time.value });
  }

  restore({ dataset }) {
    this.#save({ skipped: this.#standing.skipped.filter((date) => date !== dataset.date) });
  }

  async end() {
    const ending = async () => {
      for (const { id } of [...this.#returns, this.#standing]) await this.#desk.api.endStanding(id);
    };
    if (await this.#desk.act(ending(), "It has ended, and its waiting rides are cancelled.")) this.#desk.close();
  }

  /** Its return keeps the same days. */
  async #save(days, own = {}) {
    const saving = async () => {
      await this.#desk.api.putStanding({ ...this.#standing, ...days, ...own });
      for (const each of this.#returns) await this.#desk.api.putStanding({ ...each, ...days });
    };
    if (await this.#desk.act(saving(), "The standing ride is saved.")) this.#desk.select("standing", this.id);
  }
}
