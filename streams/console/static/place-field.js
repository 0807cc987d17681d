// A field for a place: one of the rider's saved places, an address, coordinates, or a click on the map.

import { Combobox } from "./combobox.js";
import { coordinates, placeName } from "./words.js";

const POINT = /^(-?\d+(?:\.\d+)?)\s*,\s*(-?\d+(?:\.\d+)?)$/;

const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/** Its `value` is a point. */
export class PlaceField extends Combobox {
  saved = [];
  #desk;

  constructor(desk, label, onChoose = () => {}) {
    const placeholder = desk.hasRoads ? "An address or a place" : "Click the map, or type lat, lon";
    super(label, { placeholder, required: "" }, "Choose one of the suggestions, or type lat, lon.", (text) => this.#find(text), onChoose);
    this.#desk = desk;
  }

  /** Take a point, and then find words for it. */
  async put(point) {
    const saved = this.saved.find(({ position }) => coordinates(position) === coordinates(point));
    this.set(point, saved ? placeName(saved, point) : coordinates(point));
    if (saved || !this.#desk.hasRoads) return;
    const { places } = await this.#desk.api.places(point).catch(() => ({ places: [] }));
    if (places.length && this.value === point) this.set(point, places[0].name);
  }

  async #find(text) {
    const [, lat, lon] = POINT.exec(text)?.map(Number) ?? [];
    if (lat !== undefined) return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? [{ text, value: { lat, lon } }] : [];
    const saved = this.saved
      .map((place) => ({ text: placeName(place, place.position), detail: "Saved place", value: place.position }))
      .filter((option) => plain(option.text).includes(plain(text)));
    const { places } = text && this.#desk.hasRoads ? await this.#desk.api.places({ q: text, limit: 6 }) : { places: [] };
    return [...saved, ...places.map(({ name, detail, position }) => ({ text: name, detail, value: position }))];
  }
}
