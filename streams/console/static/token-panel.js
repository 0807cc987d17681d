// A vehicle's links, or the service's other tokens: making and revoking them.

import { byId, el, patch } from "./dom.js";
import { actions, callout, choice, field, form, heading, riskyButton, section } from "./parts.js";

const DAY_S = 86_400;
const LIVES = { [DAY_S]: "A day", [7 * DAY_S]: "A week", [30 * DAY_S]: "30 days", [365 * DAY_S]: "A year" };
const ROLES = { read: "Read only", book: "Book", dispatch: "Dispatch" };

export class TokenPanel {
  #desk;
  #vehicle;
  #made = el("div", { class: "token" });
  #list = el("div");

  constructor(desk, vehicle = null) {
    [this.#desk, this.#vehicle] = [desk, vehicle];
  }

  open() {
    const node = form(
      !this.#vehicle && choice("Role", { name: "role" }, ROLES, true),
      field("Label", { name: "label", maxlength: 100, placeholder: this.#vehicle ? "Which phone" : "What it is for" }),
      choice("Good for", { name: "life" }, LIVES),
      actions(el("button", { class: "primary" }, this.#vehicle ? "Make a link" : "Make a token")));
    byId("detail").replaceChildren(this.#vehicle ? heading("Driver's link for", this.#vehicle) : heading("Tokens"), node, this.#made, this.#list);
    node.elements[0].focus();
    this.#load();
  }

  async submit({ elements: { role, label, life } }) {
    const wanted = { role: role?.value ?? "vehicle", vehicle: this.#vehicle, label: label.value, expires_in_s: Number(life.value) };
    const made = await this.#desk.act(this.#desk.api.makeToken(wanted), "It is shown only this once.");
    if (!made) return;
    const local = made.link && ["localhost", "127.0.0.1", "[::1]"].includes(new URL(made.link).hostname);
    patch(this.#made, made.link
      ? [el("img", { src: made.qr_code, alt: "The link as a QR code" }), el("a", { href: made.link, target: "_blank", rel: "noreferrer" }, "Open the driver's page"), el("code", {}, made.link),
        local && callout("waiting", "this address works only on this machine. For a phone, open the console by the address that phones use.")]
      : el("code", {}, made.token));
    this.#load();
  }

  async revoke({ dataset: { id } }) {
    if (!(await this.#desk.act(this.#desk.api.revokeToken(id), "It is revoked."))) return;
    patch(this.#made);
    byId("detail").focus();
    this.#load();
  }

  async #load() {
    const { tokens = [], message } = await this.#desk.api.tokens().catch((error) => error);
    const own = tokens.filter(({ vehicle }) => vehicle === this.#vehicle);
    patch(this.#list, message && callout("risk", message), own.length > 0 && section("In force", el("ul", { class: "tokens" }, own.map(({ id, role, label, expires_at: until }) =>
      el("li", { "data-key": id },
        el("span", {}, [ROLES[role], label].filter(Boolean).join(": ") || "A link", el("small", {}, `until ${this.#desk.local.day(until)} ${this.#desk.local.minute(until)}`)),
        riskyButton("Revoke", "Really revoke?", "revoke", { "data-id": id }))))));
  }
}
