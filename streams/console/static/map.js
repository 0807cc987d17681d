// The map. Leaflet pans and zooms; two canvases hold the ground, which seldom changes, and the fleet.

import * as L from "../leaflet/leaflet-src.esm.js";
import { byId, el, say } from "./dom.js";
import { Fleet } from "./fleet.js";
import { Forecast } from "./forecast.js";
import { Ground } from "./ground.js";
import { drawHalo, drawRoute, drawTrip } from "./highlight.js";
import { Viewport, planeX, planeY } from "./plane.js";
import { Roads } from "./roads.js";
import { drawNames, drawRider, drawVehicle } from "./sprites.js";
import { VEHICLE_STATES } from "./words.js";

const REACH_PX = 14;
const MOST_NAMED_VEHICLES = 30;

export class LiveMap {
  #node = byId("map");
  #map = L.map(this.#node, { attributionControl: false, zoomAnimation: false, zoomSnap: 0, minZoom: 4, maxZoom: 19 });
  #groundCanvas = this.#node.appendChild(el("canvas"));
  #fleetCanvas = this.#node.appendChild(el("canvas"));
  #layers = { waiting: true, forecast: true };
  #source = null;
  #ground = null;
  #roads = null;
  #tiles = null;
  #fleet = new Fleet();
  #riders = [];
  #hotspots = "";
  #forecast = null;
  #fitted = false;
  #highlight = {};
  #groundChanged = true;
  #drawPending = false;

  /** `onPick(point, thing)` hears of each click, with the vehicle or ride under it if there is one. */
  constructor(onPick) {
    const map = this.#map.setView([0, 0], 4);
    L.control.scale({ imperial: false, position: "bottomright" }).addTo(map);
    const pick = (at) => {
      const { lat, lng } = map.containerPointToLatLng(at).wrap();
      onPick({ lat, lon: lng }, this.#thingAt(at));
    };
    map.on("move zoom resize", () => this.#redraw(true));
    map.on("moveend", () => this.#roads?.look(map.getBounds()));
    map.on("click", (event) => pick(event.containerPoint));
    map.on("mousemove", (event) => this.#hover(event.containerPoint));
    map.on("mouseout movestart", () => this.#hover(null));
    this.#node.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || event.target !== this.#node) return;
      event.preventDefault();
      pick(map.getSize().divideBy(2));
    });
    byId("layers").addEventListener("change", ({ target }) => {
      this.#layers[target.name] = target.checked;
      this.#redraw(true);
    });
    // The area goes on filling a window that changes size, until the operator chooses another view.
    map.on("dragstart zoomstart keydown", () => (this.#fitted = false));
    new ResizeObserver(() => {
      if (!this.#node.clientWidth) return; // Another page is in front.
      map.invalidateSize();
      if (this.#fitted) this.fit();
    }).observe(this.#node);
  }

  clear() {
    this.#roads = null;
    [this.#source, this.#ground, this.#fleet, this.#riders, this.#forecast] = [null, null, new Fleet(), [], null];
    this.#redraw(true);
  }

  show(frame, source, api) {
    if (source !== this.#source) this.#setGround(source, api);
    this.#fleet.update(frame, performance.now());
    const atRisk = new Set(frame.at_risk.map(({ ride }) => ride));
    const now = Date.parse(frame.at);
    this.#riders = frame.waiting.map(([id, lat, lon, fromMs]) => (
      { id, x: planeX(lon), y: planeY(lat), colour: atRisk.has(id) ? "risk" : "waiting", booked: fromMs > now }
    ));
    const hotspots = JSON.stringify(frame.forecast);
    const changed = hotspots !== this.#hotspots;
    if (changed) [this.#hotspots, this.#forecast] = [hotspots, new Forecast(frame.forecast, source.area)];
    this.#redraw(changed);
  }

  /** Bring out a `route`, a `trip`, both or neither. */
  highlight(highlight) {
    this.#highlight = highlight;
    this.#redraw(false);
  }

  set picking(picking) {
    this.#node.classList.toggle("picking", picking);
  }

  focus() {
    this.#node.focus();
  }

  fit() {
    if (!this.#ground) return;
    const { south, west, north, east } = this.#ground.area;
    this.#map.fitBounds([[south, west], [north, east]], { paddingTopLeft: [24, 20], paddingBottomRight: [24, 68], animate: false });
    this.#fitted = true;
  }

  reveal({ lat, lon }) {
    if (!this.#node.clientWidth) return;
    this.#map.panInside([lat, lon], { padding: [50, 50] });
  }

  #setGround(source, api) {
    const moved = JSON.stringify(source.area) !== JSON.stringify(this.#source?.area);
    [this.#source, this.#ground, this.#hotspots] = [source, new Ground(source), ""];
    this.#roads = source.has_roads && !source.tile_url ? new Roads(api, source.area, () => this.#redraw(true)) : null;
    if (moved) this.fit();
    this.#roads?.look(this.#map.getBounds());
    if (source.tile_url) this.#tiles ??= L.tileLayer(source.tile_url, { maxZoom: 19 }).addTo(this.#map);
    say(byId("credit"), source.credit);
    this.#redraw(true);
  }

  #redraw(ground) {
    this.#groundChanged ||= ground;
    if (!this.#drawPending) requestAnimationFrame((now) => this.#draw(now));
    this.#drawPending = true;
  }

  #draw(now) {
    this.#drawPending = false;
    if (!this.#node.clientWidth) return;
    const view = new Viewport(this.#map);
    if (this.#groundChanged) {
      const context = view.clear(this.#groundCanvas);
      this.#ground?.draw(context, view, this.#tiles !== null);
      this.#roads?.draw(context, view);
      if (this.#layers.forecast) this.#forecast?.draw(context, view);
      this.#groundChanged = false;
    }
    const gliding = this.#fleet.advance(now);
    const context = view.clear(this.#fleetCanvas);
    const radius = this.#markRadius(view);
    this.#drawCrowd(context, view, radius);
    this.#drawHighlight(context, view, Math.max(radius, 10));
    if (gliding) this.#redraw(false);
  }

  #drawCrowd(context, view, radius) {
    const inView = (x, y) => x > -20 && y > -20 && x < view.width + 20 && y < view.height + 20;
    const strength = this.#highlight.route?.stops.length ? 0.7 : 1;
    context.globalAlpha = strength;
    const seen = [...this.#fleet.vehicles.values()].filter(({ x, y }) => inView(view.x(x), view.y(y)));
    if (seen.length <= MOST_NAMED_VEHICLES) drawNames(context, seen.map(({ id, x, y }) => [id, view.x(x), view.y(y) + radius + 14]));
    for (const vehicle of seen) drawVehicle(context, vehicle, view.x(vehicle.x), view.y(vehicle.y), radius);
    for (const rider of this.#layers.waiting ? this.#riders : []) {
      const [x, y] = [view.x(rider.x), view.y(rider.y)];
      context.globalAlpha = rider.booked ? 0.35 : strength;
      if (inView(x, y)) drawRider(context, rider.colour, x, y, Math.min(radius - 1, 7));
    }
    context.globalAlpha = 1;
  }

  #drawHighlight(context, view, radius) {
    const { route, trip } = this.#highlight;
    const vehicle = route && this.#fleet.vehicles.get(route.vehicle.id);
    const place = vehicle && [view.x(vehicle.x), view.y(vehicle.y)];
    if (vehicle) {
      drawRoute(context, view, route, place);
      drawHalo(context, ...place, radius + 9);
      drawVehicle(context, vehicle, ...place, radius);
    }
    if (trip) drawTrip(context, view, trip, !vehicle);
  }

  /** Marks grow with the room that each vehicle has on the screen. */
  #markRadius(view) {
    if (!this.#ground) return 4;
    const { south, west, north, east } = this.#ground.area;
    const pixels = (planeX(east) - planeX(west)) * (planeY(south) - planeY(north)) * view.scale ** 2;
    return Math.round(Math.min(Math.max(Math.sqrt(pixels / (this.#fleet.vehicles.size + 1)) / 10, 4), 11));
  }

  #thingAt(at) {
    const view = new Viewport(this.#map);
    let [nearest, reach] = [null, REACH_PX];
    for (const [kind, marks] of [["vehicle", this.#fleet.vehicles.values()], ["ride", this.#layers.waiting ? this.#riders : []]]) {
      for (const mark of marks) {
        const distance = Math.hypot(view.x(mark.x) - at.x, view.y(mark.y) - at.y);
        if (distance < reach) [nearest, reach] = [{ ...mark, kind }, distance];
      }
    }
    return nearest;
  }

  #hover(at) {
    const thing = at && !this.#node.classList.contains("picking") ? this.#thingAt(at) : null;
    const tooltip = byId("tooltip");
    this.#node.classList.toggle("pointing", thing !== null);
    say(tooltip, thing && (thing.kind === "ride"
      ? `Ride ${thing.id} · ${thing.booked ? "Booked" : "Waiting"}`
      : `${thing.id} · ${VEHICLE_STATES[thing.state]} · ${thing.load} of ${thing.places}`));
    if (thing) Object.assign(tooltip.style, { left: `${at.x}px`, top: `${at.y}px` });
  }
}
