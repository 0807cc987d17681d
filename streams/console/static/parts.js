// The pieces that the ride, vehicle and booking panels are made of.

import { el } from "./dom.js";
import { sentence } from "./words.js";

export const heading = (kind, id, badge) =>
  el("header", {},
    el("h2", {}, id === undefined ? kind : [el("span", {}, `${kind} `), id]),
    badge && el("span", { class: `badge ${badge.tone}` }, badge.text),
    el("button", { class: "close", "data-do": "close", "aria-label": "Close" }, "×"));

/** A button that selects a ride or a vehicle. */
export const link = (kind, id) => el("button", { type: "button", class: "link", "data-do": kind, "data-id": id }, id);

export const callout = (tone, text) => el("p", { class: `callout ${tone}`, role: "status" }, sentence(text));

export const section = (title, ...children) => el("section", { "data-key": title }, el("h3", {}, title), children);

/** Rows of [name, value, aside]. A row that is false is left out. */
export const facts = (...rows) =>
  el("dl", { class: "facts" }, rows.filter(Boolean).map(([name, value, aside]) =>
    [el("dt", {}, name), el("dd", {}, value, aside && el("small", {}, aside))]));

export const step = (tone, time, text, aside) =>
  el("li", {}, el("i", { class: `mark ${tone}` }), el("time", {}, time), el("span", {}, text), el("small", {}, aside));
