"use strict";
// Draws the plan with Leaflet. Names come from users, so they are only ever set as textContent.
const plan = JSON.parse(document.getElementById("plan").textContent);
const STREETS = {
  openstreetmap: {
    url: "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    attribution: '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors',
  },
  // OpenStreetMap may refuse a page that is opened from a file, since it sends no referrer.
  esri: {
    url: "https://server.arcgisonline.com/ArcGIS/rest/services/World_Street_Map/MapServer/tile/{z}/{y}/{x}",
    attribution: 'Powered by <a href="https://www.esri.com">Esri</a>, with data from its suppliers',
  },
};
const MOST_NAMES = 6;
const PIXELS_PER_TAG = 36000;
const PAPER_WIDTH = 680;
const WIDEST_TOOLTIP = 352;
const FIT = { padding: [36, 36], animate: false };
const RANK = { main: 0, bank: 1, unserved: 2, direct: 3, hospital: 4, unused: 5 };
const ROAD_LICENCE = "https://www.openstreetmap.org/copyright";

L.Tooltip.mergeOptions({ opacity: 1 });
// Leaflet lets a tooltip run over the map's edge, where it is cut. This moves it back inside.
const placeTooltip = L.Tooltip.prototype._setPosition;
L.Tooltip.include({
  _setPosition(position) {
    const { style, classList } = this._container;
    const frame = map.getContainer().getBoundingClientRect();
    style.maxWidth = `${Math.min(WIDEST_TOOLTIP, frame.width - 16)}px`;
    style.translate = "";
    this.options.direction = frame.width < 2 * WIDEST_TOOLTIP ? "top" : "auto";
    this.options.offset = this.options.direction === "top" ? [0, -6] : [6, 0];
    placeTooltip.call(this, position);
    const box = this._container.getBoundingClientRect();
    const shift = (start, end) => Math.max(frame[start] + 4 - box[start], Math.min(0, frame[end] - 4 - box[end]));
    const [across, down] = [shift("left", "right"), shift("top", "bottom")];
    style.translate = `${across}px ${down}px`;
    classList.toggle("shifted", Boolean(across || down));
  },
});
const bounds = L.latLngBounds(plan.view);
// A benchmark's plane has no natural scale, so its zoom levels are counted from its extent.
const extent = Math.max(bounds.getEast() - bounds.getWest(), bounds.getNorth() - bounds.getSouth());
const minZoom = plan.geographic ? 0 : Math.floor(Math.log2(64 / (extent || 1)));
const map = L.map("map", {
  crs: plan.geographic ? L.CRS.EPSG3857 : L.CRS.Simple,
  renderer: L.canvas({ tolerance: 3 }),
  minZoom,
  maxZoom: minZoom + (plan.geographic ? 18 : 10),
  zoomSnap: 0.25,
  maxBoundsViscosity: 1,
  // On a phone, one finger scrolls the page, and two move the map.
  dragging: !L.Browser.mobile,
});
const resizers = [];
let size;

function element(name, text, className = "") {
  return Object.assign(document.createElement(name), { textContent: text, className });
}

function tooltip(items) {
  const box = document.createElement("div");
  for (const item of items.slice(0, MOST_NAMES)) {
    box.append(element("b", item.label), ...item.facts.map((fact) => element("div", fact)));
  }
  if (items.length > MOST_NAMES) box.append(element("b", `and ${items.length - MOST_NAMES} more here`));
  return box;
}

function zoomForAll() {
  return Math.min(map.getBoundsZoom(bounds, false, L.point(FIT.padding).multiplyBy(2)), map.getMaxZoom() - 3);
}

// Nothing is drawn beyond the widest sheet of land, so the view may not leave it.
function limitView() {
  const drawn = plan.geographic ? L.latLngBounds(plan.sheets.at(-1).box) : bounds.pad(2);
  map.options.minZoom = minZoom;
  map.setMinZoom(Math.min(map.getBoundsZoom(drawn, true), zoomForAll()));
  map.setMaxBounds(drawn);
}

function showAll() {
  map.options.minZoom = minZoom;
  map.fitBounds(bounds, { ...FIT, maxZoom: map.getMaxZoom() - 3 });
  if (map.getSize().x) limitView();
}

// The first sheet has the fine coast near the network. Farther out, the region's takes its place.
function drawLand() {
  map.createPane("land").style.zIndex = 150;
  const options = { pane: "land", renderer: L.canvas({ pane: "land" }), interactive: false, fillOpacity: 1 };
  const sheets = plan.sheets.map(({ box, land }) => L.layerGroup([
    L.rectangle(box, { ...options, stroke: false, fillColor: plan.sea }),
    ...land.map(([ring, fillColor]) => L.polygon(ring, { ...options, fillColor, color: plan.shore, weight: 1 })),
  ]));
  const choose = () => {
    const near = L.latLngBounds(plan.sheets[0].box).contains(map.getBounds());
    const wanted = near ? sheets[0] : sheets[sheets.length - 1];
    for (const sheet of sheets) sheet === wanted ? sheet.addTo(map) : sheet.remove();
  };
  map.on("moveend", choose);
  choose();
}

function giveCredit() {
  const credits = [element("span", plan.landCredit)];
  if (plan.roadCredit) credits.push(Object.assign(element("a", plan.roadCredit), { href: ROAD_LICENCE }));
  for (const credit of credits) map.attributionControl.addAttribution(credit.outerHTML);
}

function drawRoutes() {
  const fleets = { truck: L.featureGroup().addTo(map), van: L.featureGroup().addTo(map) };
  for (const route of plan.routes) {
    const isTruck = route.fleet === "truck";
    const style = () => ({ weight: (isTruck ? (route.road ? 4 : 1.7) : 2) * size, opacity: isTruck ? 0.75 * size : 0.85 });
    // The way back from a single stop would fill the gaps between the dashes.
    const stops = route.stops.length === 3 && route.stops[0] === route.stops[2] ? route.stops.slice(0, 2) : route.stops;
    const path = route.road || stops.map((stop) => plan.sites[stop].at);
    const line = L.polyline(path, { color: route.colour, dashArray: isTruck && !route.road ? "5 6" : null });
    route.line = line;
    line.bindTooltip(() => tooltip([route]), { sticky: true }).addTo(fleets[route.fleet]);
    line.on("mouseover", () => line.setStyle({ weight: 5, opacity: 1 }));
    line.on("mouseout", () => line.setStyle(style()));
    resizers.push(() => line.setStyle(style()));
  }
  for (const box of document.querySelectorAll("[data-fleet]")) {
    const layer = fleets[box.dataset.fleet];
    box.addEventListener("change", () => (box.checked ? layer.addTo(map).bringToBack() : layer.remove()));
  }
}

// Leaflet's canvas has no triangle, so this borrows a circle's position, size and hover.
const Triangle = L.CircleMarker.extend({
  _updatePath() {
    const { _ctx: context, _drawing: drawing } = this._renderer;
    if (!drawing || this._empty()) return;
    const [{ x, y }, radius] = [this._point, this._radius];
    context.beginPath();
    for (const [dx, dy] of [[0, -1.25], [1.15, 0.8], [-1.15, 0.8]]) context.lineTo(x + dx * radius, y + dy * radius);
    context.closePath();
    this._renderer._fillStroke(context, this);
  },
});

function marker(site) {
  if (site.tag) {
    const symbol = element("i", "", `symbol ${site.kind}`);
    symbol.style.setProperty("--colour", site.colour);
    const icon = L.divIcon({ html: symbol, className: "pin", iconSize: [16, 16] });
    return L.marker(site.at, { icon, keyboard: false, zIndexOffset: site.kind === "main" ? 1000 : 0 });
  }
  const look = site.kind === "hospital" || site.kind === "direct"
    ? { color: "#fff", weight: 0.7, fillColor: site.colour }
    : { color: site.colour, weight: 2, fillColor: "#fff" };
  const dot = new (site.kind === "direct" ? Triangle : L.CircleMarker)(site.at, { ...look, radius: 6, fillOpacity: 1 });
  if (site.kind !== "unserved") resizers.push(() => dot.setRadius(5 * size));
  return dot;
}

// The more sites are in view, the finer everything is drawn.
function fitSymbols() {
  const view = map.getBounds();
  const crowd = plan.sites.filter((site) => view.contains(site.at)).length;
  const wanted = Math.min(1, Math.max(0.5, Math.round(10 * (150 / crowd) ** 0.25) / 10));
  if (wanted === size) return;
  size = wanted;
  map.getContainer().style.setProperty("--size", size);
  for (const resize of resizers) resize();
}

// In a frame that starts hidden, the map learns its size only later.
function showAllOnceVisible() {
  const frame = map.getContainer();
  if (frame.clientWidth) return;
  const observer = new ResizeObserver(() => {
    if (!frame.clientWidth) return;
    observer.disconnect();
    map.invalidateSize({ animate: false });
    showAll();
  });
  observer.observe(frame);
}

// Sites that share their coordinates share a marker, which names them all.
function drawSites() {
  const spots = new Map();
  for (const site of [...plan.sites].sort((a, b) => RANK[a.kind] - RANK[b.kind])) {
    const key = String(site.at);
    if (!spots.has(key)) {
      const sites = [];
      spots.set(key, { sites, marker: marker(site).bindTooltip(() => tooltip(sites)).addTo(map) });
    }
    site.spot = spots.get(key);
    site.spot.sites.push(site);
  }
}

// Names the largest banks in view, where a name covers no other name and no bank.
function tagBanks() {
  const pane = map.getPane("tags") || map.createPane("tags");
  pane.style.zIndex = 620;
  pane.replaceChildren();
  const view = L.bounds(map.containerPointToLayerPoint([0, 0]), map.containerPointToLayerPoint(map.getSize()));
  const banks = plan.sites
    .filter((site) => site.tag)
    .sort((a, b) => RANK[a.kind] - RANK[b.kind] || b.weight - a.weight)
    .map((site) => ({ text: site.tag, point: map.latLngToLayerPoint(site.at) }))
    .filter(({ point }) => view.contains(point));
  const taken = banks.map(({ point }) => L.bounds(point.subtract([7, 7]), point.add([7, 7])));
  const points = plan.sites.map((site) => map.latLngToLayerPoint(site.at));
  const sitesUnder = (box) => points.filter((point) => box.contains(point)).length;
  for (const { text, point } of banks.slice(0, Math.ceil((view.getSize().x * view.getSize().y) / PIXELS_PER_TAG))) {
    const tag = pane.appendChild(element("span", text, "tag"));
    const [width, height] = [tag.offsetWidth, tag.offsetHeight];
    const box = [[13, -height / 2], [-13 - width, -height / 2], [-width / 2, -13 - height], [-width / 2, 13]]
      .map((offset) => L.bounds(point.add(offset), point.add(offset).add([width, height])))
      .filter((each) => view.contains(each) && !taken.some((other) => other.overlaps(each)))
      .sort((a, b) => sitesUnder(a) - sitesUnder(b))[0];
    if (box) {
      L.DomUtil.setPosition(tag, box.min.round());
      taken.push(box);
    } else {
      tag.remove();
    }
  }
}

// Brings a site or a route to the middle of the map, with its tooltip open. With none, closes that.
let revealed;
function reveal(item) {
  revealed?.closeTooltip();
  if (item?.spot) {
    const { sites } = item.spot;
    sites.unshift(...sites.splice(sites.indexOf(item), 1));
    map.setView(item.at, Math.max(map.getZoom(), Math.min(map.getMaxZoom() - 5, zoomForAll() + 3)), { animate: false });
    revealed = item.spot.marker.openTooltip();
  } else if (item) {
    const box = document.querySelector(`[data-fleet=${item.fleet}]`);
    if (!box.checked) box.click();
    map.fitBounds(item.line.getBounds(), { ...FIT, maxZoom: map.getMaxZoom() - 3 });
    revealed = item.line.openTooltip();
  }
}

// The wheel scrolls the page, as it does everywhere else. With Ctrl, or as a pinch, it zooms the map.
function shareTheWheel() {
  const hint = document.getElementById("wheel-hint");
  let timer;
  map.getContainer().parentElement.addEventListener("wheel", (event) => {
    hint.hidden = event.ctrlKey || event.metaKey;
    if (hint.hidden) return;
    event.stopPropagation();
    clearTimeout(timer);
    timer = setTimeout(() => (hint.hidden = true), 1500);
  }, { capture: true, passive: true });
}

function offerStreets() {
  const fault = document.getElementById("tile-fault");
  let tiles;
  document.getElementById("streets").addEventListener("change", ({ target }) => {
    const source = STREETS[target.value];
    tiles?.remove();
    fault.hidden = true;
    document.body.classList.toggle("streets", Boolean(source));
    if (!source) return;
    tiles = L.tileLayer(source.url, { attribution: source.attribution, referrerPolicy: "origin" }).addTo(map);
    tiles.on("tileerror", () => (fault.hidden = false));
  });
}

// With streets on, print the screen's view scaled down: tiles for a new view would load too late.
function rememberMapSize() {
  const { x, y } = map.getSize();
  const { style } = map.getContainer();
  style.setProperty("--screen-width", `${x}px`);
  style.setProperty("--screen-height", `${y}px`);
  style.setProperty("--paper-zoom", Math.min(1, PAPER_WIDTH / x));
}

showAll();
drawRoutes();
drawSites();
fitSymbols();
tagBanks();
showAllOnceVisible();
map.on("resize", () => map.getSize().x && limitView());
map.on("moveend", fitSymbols).on("moveend", tagBanks).on("zoomstart", () => map.getPane("tags").replaceChildren());
map.attributionControl.setPrefix('<a href="https://leafletjs.com">Leaflet</a>');
document.getElementById("show-all").addEventListener("click", showAll);
shareTheWheel();
addEventListener("beforeprint", rememberMapSize);
if (plan.geographic) {
  L.control.scale({ imperial: false, position: "topright" }).addTo(map);
  drawLand();
  giveCredit();
  offerStreets();
}
