// The pieces that panels and pages are made of.

import { el } from "./dom.js";
import { plural, sentence } from "./words.js";

export const heading = (kind, id, badge) =>
  el("header", {},
    el("h2", {}, id === undefined ? kind : [el("span", {}, `${kind} `), id]),
    badge && el("span", { class: `badge ${badge.tone}` }, badge.text),
    el("button", { class: "close", "data-do": "close", "aria-label": "Close" }, "×"));

/** A button that selects a ride, a rider or a vehicle. */
export const link = (kind, id, text = id) => el("button", { type: "button", class: "link", "data-do": kind, "data-id": id }, text);

export const callout = (tone, text) => el("p", { class: `callout ${tone}`, role: "status" }, sentence(text));

export const section = (title, ...children) => el("section", { "data-key": title }, el("h3", {}, title), children);

/** Rows of [name, value, aside]. A row that is false is left out. */
export const facts = (...rows) =>
  el("dl", { class: "facts" }, rows.filter(Boolean).map(([name, value, aside]) =>
    [el("dt", { "data-key": name }, name), el("dd", { "data-key": name }, value, aside && el("small", {}, aside))]));

export const step = (tone, time, text, aside, key) =>
  el("li", { "data-key": key }, el("i", { class: `mark ${tone}` }), el("time", {}, time), el("span", {}, text), el("small", {}, aside));

/** A button that calls the method `action` of the panel or page that it is in. */
export const button = (text, action, attributes = {}) => el("button", { type: "button", "data-do": action, ...attributes }, text);

/** One that must be pressed twice. */
export const riskyButton = (text, question, action, attributes = {}) =>
  button(text, action, { class: "danger", "data-confirm": question, ...attributes });

export const field = (label, attributes, wide) => el("label", { class: wide && "wide" }, label, el("input", attributes));

export const check = (label, attributes) => el("label", { class: "check" }, el("input", { type: "checkbox", ...attributes }), label);

export const choice = (label, attributes, options, wide) =>
  el("label", { class: wide && "wide" }, label,
    el("select", attributes, Object.entries(options).map(([value, text]) => el("option", { value }, text))));

export const form = (...children) => el("form", { class: "fields", "data-do": "submit", autocomplete: "off" }, children);

export const actions = (...buttons) => el("div", { class: "actions" }, buttons);

/** Each row is a list of cells, and its key may be given by `keys`. */
export const table = (caption, columns, rows, keys = []) =>
  el("table", {}, el("caption", {}, caption),
    el("thead", {}, el("tr", {}, columns.map((name) => el("th", { scope: "col" }, name)))),
    el("tbody", {}, rows.map((cells, index) => el("tr", { "data-key": keys[index] }, cells.map((cell) => el("td", {}, cell))))));

export const wheelchair = (number) =>
  number > 0 && el("span", { class: "wheelchair", role: "img", "aria-label": plural(number, "wheelchair") }, "♿\ufe0e", number > 1 && number);
