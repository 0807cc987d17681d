// The riders, by name or phone.

import { el, patch } from "./dom.js";
import { Page } from "./page.js";
import { button, link, table, wheelchair } from "./parts.js";
import { count, plural } from "./words.js";

const ROWS = 200;

export class RidersPage extends Page {
  constructor(desk) {
    super(desk, { q: "" });
  }

  tools() {
    return [
      el("input", { type: "search", name: "q", "aria-label": "Name or phone", placeholder: "Name or phone", maxlength: 200 }),
      button("New rider", "rider", { "data-for": "book" }),
    ];
  }

  fetch() {
    return this.desk.api.riders({ ...this.choices, limit: ROWS });
  }

  show({ riders, total }) {
    const rows = riders.map(({ id, name, phone, notes, places, needs }) =>
      [[wheelchair(needs.wheelchairs), link("rider", id, name || id)], phone, places.map((place) => place.name).join(", "), notes]);
    const caption = total > riders.length ? `The first ${riders.length} of ${count(total)} riders` : plural(total, "rider");
    patch(this.body, table(caption, ["Name", "Phone", "Saved places", "Notes"], rows, riders.map(({ id }) => id)));
  }
}
