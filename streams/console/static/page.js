// What the pages beside the map share: a toolbar, and a body that is loaded again as the service changes.

import { byId, el, patch } from "./dom.js";
import { button, callout } from "./parts.js";
import { addDays } from "./words.js";

const LEAST_GAP_MS = 2000;
// A page that is dear to load is loaded less often.
const GAP_PER_LOAD_TIME = 10;

/** A page has `tools()`, `fetch()` and `show(answer)`. `choices` are the values of its named tools. */
export class Page {
  body = el("div", { class: "body", tabindex: 0, role: "group", "aria-label": "Content" });
  #trouble = el("div", { class: "trouble" });
  #toolbar;
  #loads = 0;
  #seq = null;
  #freshUntil = 0;

  constructor(desk, choices) {
    [this.desk, this.choices] = [desk, choices];
  }

  open(title) {
    this.#toolbar = el("form", { class: "toolbar", "data-do": "load", autocomplete: "off" }, el("h2", {}, title), this.tools());
    this.#toolbar.addEventListener("input", ({ target }) => target.validity.valid && this.choose({ [target.name]: target.value }));
    byId("page").replaceChildren(this.#toolbar, this.#trouble, this.body);
    this.#showChoices();
    this.load();
  }

  /** The tools that choose a day. */
  dayTools() {
    return [
      button("‹", "stepDay", { "data-days": -1, "aria-label": "The day before" }),
      el("input", { type: "date", name: "date", "aria-label": "Day", min: "2000-01-01", max: "2199-12-31", required: "" }),
      button("›", "stepDay", { "data-days": 1, "aria-label": "The day after" }),
      button("Today", "stepDay"),
    ];
  }

  stepDay({ dataset: { days } }) {
    this.choose({ date: days ? addDays(this.choices.date || this.desk.today, Number(days)) : this.desk.today });
  }

  choose(choices) {
    Object.assign(this.choices, choices);
    this.#showChoices();
    this.load();
  }

  refresh(frame) {
    if (frame.seq !== this.#seq && performance.now() > this.#freshUntil) this.load();
  }

  async load() {
    const [load, began] = [++this.#loads, performance.now()];
    [this.#seq, this.#freshUntil] = [this.desk.frame.seq, Infinity];
    const [answer, error] = await this.fetch().then((value) => [value], (problem) => [null, problem]);
    if (load !== this.#loads || this.desk.page !== this) return;
    patch(this.#trouble, error && callout("risk", `${error.message}.`));
    if (error) this.#seq = null;
    else this.show(answer);
    this.#freshUntil = performance.now() + Math.max(error ? 0 : (performance.now() - began) * GAP_PER_LOAD_TIME, LEAST_GAP_MS);
  }

  /** For days that the journal no longer holds whole. */
  sinceNote(since) {
    return since && callout("waiting", `The journal reaches back only to ${this.desk.when(since)}, so nothing earlier is here.`);
  }

  #showChoices() {
    for (const tool of this.#toolbar.elements) {
      if (tool.name && tool.value !== (this.choices[tool.name] ?? "")) tool.value = this.choices[tool.name] ?? "";
    }
  }
}
