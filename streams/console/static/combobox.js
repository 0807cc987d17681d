// A text field with suggestions. Arrows move among them; Enter or Tab takes one, even if typed before they came.

import { el } from "./dom.js";

const SETTLE_MS = 120;
let made = 0;

export class Combobox {
  /** What was chosen, or null while the text names nothing. */
  value = null;
  #suggest;
  #onChoose;
  #advice;
  #list;
  #options = [];
  #active = 0;
  #asking = null;

  /** `suggest(text)` gives options of { text, detail, value }. `advice` is said of text that was not chosen. */
  constructor(label, attributes, advice, suggest, onChoose) {
    [this.#suggest, this.#onChoose, this.#advice] = [suggest, onChoose, advice];
    const id = `suggestions-${++made}`;
    this.input = el("input", { ...attributes, role: "combobox", "aria-autocomplete": "list", "aria-controls": id, "aria-expanded": "false", maxlength: 200 });
    this.#list = el("ul", { id, role: "listbox", "aria-label": `Suggestions for ${label.toLowerCase()}`, hidden: "" });
    this.node = el("div", { class: "combobox wide" }, el("label", {}, label, this.input), this.#list);
    this.input.addEventListener("input", () => this.#typed());
    this.input.addEventListener("focus", () => !this.input.value && this.#ask(0));
    this.input.addEventListener("keydown", (event) => this.#key(event));
    this.input.addEventListener("blur", () => this.#show([]));
    this.#list.addEventListener("mousedown", (event) => {
      event.preventDefault();
      const item = event.target.closest("li");
      if (item) this.#choose(this.#options[item.dataset.index]);
    });
  }

  set(value, text) {
    [this.value, this.input.value, this.#asking] = [value, text, null];
    this.input.setCustomValidity("");
    this.#show([]);
  }

  #typed() {
    const had = this.value !== null;
    this.value = null;
    this.input.setCustomValidity(this.input.value ? this.#advice : "");
    this.#ask(SETTLE_MS);
    if (had) this.#onChoose(null);
  }

  #ask(afterMs) {
    const asking = (this.#asking = (async () => {
      await new Promise((resume) => setTimeout(resume, afterMs));
      if (asking !== this.#asking) return [];
      const options = await this.#suggest(this.input.value.trim()).catch(() => []);
      if (asking !== this.#asking) return [];
      this.#asking = null;
      if (document.activeElement === this.input) this.#show(options);
      return options;
    })());
  }

  #key(event) {
    const open = this.#options.length > 0;
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && open) {
      event.preventDefault();
      this.#show(this.#options, (this.#active + step + this.#options.length) % this.#options.length);
    } else if (event.key === "Escape" && open) {
      event.stopPropagation();
      this.#show([]);
    } else if (this.value === null && (event.key === "Enter" || (event.key === "Tab" && !event.shiftKey && this.input.value))) {
      if (event.key === "Enter" && (open || this.#asking)) event.preventDefault();
      if (this.#asking) this.#asking.then(([first]) => first && this.#choose(first));
      else if (open) this.#choose(this.#options[this.#active]);
    }
  }

  #choose({ value, text }) {
    this.set(value, text);
    this.#onChoose(value);
  }

  #show(options, active = 0) {
    [this.#options, this.#active] = [options, active];
    const id = (index) => `${this.#list.id}-${index}`;
    this.#list.replaceChildren(...options.map(({ text, detail }, index) =>
      el("li", { id: id(index), role: "option", "data-index": index, "aria-selected": String(index === active) }, text, detail && el("small", {}, detail))));
    this.#list.hidden = !options.length;
    this.input.setAttribute("aria-expanded", String(options.length > 0));
    if (options.length) this.input.setAttribute("aria-activedescendant", id(active));
    else this.input.removeAttribute("aria-activedescendant");
  }
}
