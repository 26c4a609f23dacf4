// Text is only ever set as text, so that users' names cannot become markup.
export function addElement(tag, parent, text, className) {
  const node = L.DomUtil.create(tag, className || "", parent);
  if (text !== undefined) node.textContent = text;
  return node;
}

export function numberText(value) {
  return value.toLocaleString("en", Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

function segmentFeatures(data) {
  const columns = Object.entries(data.columns);
  return data.lines.map((flat, index) => {
    const properties = {};
    for (const [name, column] of columns) properties[name] = column.codes ? column.texts[column.codes[index]] : column[index];
    const coordinates = [];
    for (let i = 0; i < flat.length; i += 2) coordinates.push([flat[i], flat[i + 1]]);
    return { type: "Feature", id: index, properties, geometry: { type: "LineString", coordinates } };
  });
}

export function placeText(properties, words) {
  const branch = properties.branch ? ` ${words.branch} ${properties.branch}` : "";
  const line = properties.piece ? ` (${properties.piece})` : branch;
  return `${properties.route}${line}, km ${+properties.start_km.toFixed(2)}–${+properties.end_km.toFixed(2)}`;
}

// Places marks, lines' names, stations and kilometres. Each takes the first side that is free, and only marks are never dropped.
export function addLabels(map, data, features) {
  const marks = L.layerGroup().addTo(map), stations = L.layerGroup(), kilometres = L.layerGroup();
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = "600 12px system-ui, sans-serif";
  const right = () => [7, -8], left = (w) => [-7 - w, -8];
  const corners = [0, 20, 40, 60].flatMap((far) => [(w) => [-7 - w - far, -24], () => [7 + far, -24], (w) => [-7 - w - far, 6], () => [7 + far, 6]]);
  function redraw() {
    const frame = map.getContainer().getBoundingClientRect(), size = map.getSize();
    const taken = [...map.getContainer().querySelectorAll(".leaflet-control")].map((control) => {
      const box = control.getBoundingClientRect();
      return L.bounds([box.left - frame.left, box.top - frame.top], [box.right - frame.left, box.bottom - frame.top]);
    });
    function place(layer, at, text, className, sides, always, keepOff = []) {
      const isMark = layer === marks, pixel = map.latLngToContainerPoint(at);
      const width = ruler.measureText(text).width + (isMark ? 12 : 2);
      const boxAt = (side) => L.bounds(pixel.add(side(width)), pixel.add(side(width)).add([width, isMark ? 19 : 15]));
      const isFree = (box) =>
        L.bounds([0, 0], size).contains(box) && !taken.some((other) => other.overlaps(box)) && !keepOff.some((point) => box.contains(point));
      const side = sides.find((one) => isFree(boxAt(one))) || (always && sides[0]);
      if (!side) return null;
      taken.push(boxAt(side));
      const label = addElement("span", null, text), [x, y] = side(width), dot = isMark ? 0 : 8;
      Object.assign(label.style, { left: `${x + dot / 2 - 1}px`, top: `${y + dot / 2 - 1}px` });
      const icon = L.divIcon({ className, html: label, iconSize: [dot, dot] });
      return L.marker(at, { icon, interactive: isMark, keyboard: false }).addTo(layer);
    }
    for (const layer of [marks, stations, kilometres]) layer.clearLayers();
    const names = data.markers.filter((marker) => marker.route);
    for (const marker of data.markers.filter((one) => !one.route)) {
      const sides = marker.rightFirst ? [corners[1], corners[3], ...corners] : corners;
      const pin = place(marks, [marker.lat, marker.lon], marker.label, "risk-marker", sides, true);
      if (marker.text) pin.bindTooltip(addElement("span", null, marker.text));
    }
    // A name stays right beside its own line, and moves along it to where it hides no track.
    const track = names.length ? features.filter((_, index) => index % Math.ceil(features.length / 1000) === 0) : [];
    const startOf = ({ geometry }) => L.GeoJSON.coordsToLatLng(geometry.coordinates[0]);
    const pixels = track.map((feature) => map.latLngToContainerPoint(startOf(feature)));
    for (const { route, label, lat, lon } of names) {
      const first = L.latLng(lat, lon), own = track.filter(({ properties }) => properties.route === route && !properties.piece).map(startOf);
      const along = [first, ...own.sort((a, b) => first.distanceTo(a) - first.distanceTo(b))];
      for (const keepOff of [pixels, []]) {
        if (along.some((at) => place(marks, at, label, "risk-marker", corners.slice(0, 4), false, keepOff))) break;
      }
    }
    const bounds = map.getBounds(), inView = data.stations.filter(([, lat, lon]) => bounds.contains([lat, lon]));
    const named = new Map(), isCrowded = inView.length > 400;
    for (const [name, lat, lon] of map.hasLayer(stations) && !isCrowded ? inView.sort((a, b) => b[3] - a[3]) : []) {
      if (named.get(name)?.distanceTo([lat, lon]) < 1500) continue; // an interchange
      const pixel = map.latLngToContainerPoint([lat, lon]); // Dots that crowd together would hide the line.
      if ([...named.values()].some((other) => map.latLngToContainerPoint(other).distanceTo(pixel) < 26)) continue;
      if (place(stations, [lat, lon], name, "risk-station", [right, left])) named.set(name, L.latLng(lat, lon));
    }
    const pixelsPerKm = 100000 / map.distance(map.containerPointToLatLng([0, 0]), map.containerPointToLatLng([100, 0]));
    const step = [0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500].find((km) => km * pixelsPerKm >= 60) || 1000;
    for (const { properties, geometry } of map.hasLayer(kilometres) ? features : []) {
      const km = Math.ceil(properties.start_km / step - 1e-6) * step;
      const at = startOf({ geometry });
      if ((properties.branch && !properties.piece) || km >= properties.end_km - 1e-6 || !bounds.contains(at)) continue;
      if (kilometres.getLayers().length < 40) place(kilometres, at, km ? `${km}` : "km 0", "risk-km", [right, left]);
    }
  }
  map.on("moveend overlayadd overlayremove", redraw);
  return { stations, kilometres, redraw };
}

// GSI's list of tiles asks for these very words on the pale map at zoom 8 and below.
const SHORELINE_CREDIT =
  'Shoreline data is derived from: United States. National Imagery and Mapping Agency. "Vector Map Level 0 (VMAP0)." ' +
  "Bethesda, MD: Denver, CO: The Agency; USGS Information Services, 1997.";

function creditShorelineOf(tiles, map) {
  let shown = false;
  function update() {
    const due = map.hasLayer(tiles) && Math.round(map.getZoom()) <= 8; // tiles come at the nearest whole zoom
    if (due !== shown) map.attributionControl[due ? "addAttribution" : "removeAttribution"](SHORELINE_CREDIT);
    shown = due;
  }
  map.on("zoomend layeradd layerremove", update);
}

// One tile is tried first, so that a page without a network asks once and then stays quiet.
export function addTilesIfOnline(map, words, layers) {
  const address = "https://cyberjapandata.gsi.go.jp/xyz/pale/{z}/{x}/{y}.png";
  const attribution = `<a href="https://maps.gsi.go.jp/development/ichiran.html">${words.credit}</a>`;
  const probe = new Image();
  probe.onload = () => {
    const tiles = L.tileLayer(address, { attribution, opacity: 0.75 });
    creditShorelineOf(tiles, map);
    layers.addOverlay(tiles.addTo(map), words.tiles);
  };
  if (navigator.onLine) probe.src = L.Util.template(address, { z: 5, x: 28, y: 12 });
}

function nameOfLayer(layer) {
  return addElement("span", null, layer.feature.properties.name);
}

function addControl(map, position, element) {
  L.DomEvent.disableClickPropagation(element);
  Object.assign(new L.Control({ position }), { onAdd: () => element }).addTo(map);
}

export function faultTraceLayer({ traces, crossings }, renderer, radius) {
  const look = { renderer, color: "#00796b", weight: 1.2 };
  const lines = L.geoJSON(traces, { style: { ...look, opacity: 0.7 } })
    .bindTooltip(nameOfLayer, { sticky: true })
    .on("add", (event) => event.target.bringToBack());
  const rings = crossings.map(({ lat, lon, text }) =>
    L.circleMarker([lat, lon], { ...look, radius, weight: radius / 2, fillColor: "#fff", fillOpacity: 1 }).bindTooltip(addElement("span", null, text)));
  return L.layerGroup([lines, ...rings]);
}

export function pictureLayer({ picture, bounds: [west, south, east, north] }) {
  return L.imageOverlay(picture, [[south, west], [north, east]], { pane: "tilePane", className: "risk-ground" });
}

// The pane is see-through as a whole, so that where zones overlap only the worst one shows.
// A zone may be made of cells smaller than a pixel, which smoothing would remove.
export function zoneLayer({ fills, colours }) {
  const renderer = L.svg({ pane: "zones" }); // a canvas would print as white over all below it
  const shapes = fills.map((polygons, index) =>
    L.polygon(polygons, { renderer, color: colours[index], weight: 1, fillOpacity: 1, fillRule: "nonzero", smoothFactor: 0, interactive: false }));
  const layer = L.layerGroup(shapes);
  layer.beforeAdd = (map) => {
    if (!map.getPane("zones")) Object.assign(map.createPane("zones").style, { zIndex: 350, opacity: 0.55, pointerEvents: "none" });
    return layer;
  };
  return layer;
}

export function colourOf(view, properties) {
  const value = properties[view.field];
  if (value === null) return "#777";
  return view.colours[view.breaks ? view.breaks.filter((edge) => value > edge).length : view.values.indexOf(value)];
}

export function drawKey(key, view) {
  key.replaceChildren();
  view.labels.slice(0, 10).forEach((label, index) => {
    const row = addElement("div", key);
    addElement("i", row).style.background = view.colours[index];
    addElement("span", row, label);
  });
}

export function addRamp(legend, { title, labels, colours }) {
  const ramp = addElement("div", legend, undefined, "risk-ramp");
  addElement("div", ramp, title);
  addElement("span", ramp, labels[0]);
  colours.forEach((colour, index) => {
    Object.assign(addElement("i", ramp), { title: labels[index] }).style.background = colour;
  });
  addElement("span", ramp, labels.at(-1));
}

export function addZoneKey(legend, { title, labels, colours }) {
  const row = addElement("div", legend, undefined, "risk-ramp risk-zones");
  colours.forEach((colour, index) => {
    Object.assign(addElement("i", row), { title: labels[index] }).style.background = colour;
  });
  addElement("span", row, title);
}

function detailsBox(heading, details, properties) {
  const box = addElement("div", null, undefined, "risk-details");
  addElement("strong", box, heading);
  const table = addElement("table", box);
  for (const [field, label] of Object.entries(details)) {
    const value = properties[field];
    if (value === null || value === "") continue;
    if (!value && /^(share_|ground_fill)/.test(field)) continue;
    const row = addElement("tr", table);
    addElement("td", row, label);
    addElement("td", row, typeof value === "number" ? numberText(value) : value);
  }
  return box;
}

// A register's assets are drawn over the segments while one of their views is chosen.
function addAssets(map, assets, renderer, onFound) {
  const features = segmentFeatures(assets);
  const detailsOf = ({ properties }) => detailsBox(properties.name, assets.details, properties);
  const detailsOfLayer = (layer) => detailsOf(layer.feature);
  const lines = L.geoJSON(features, { style: { renderer, weight: 7, opacity: 1, lineCap: "butt" } })
    .bindTooltip(nameOfLayer, { sticky: true })
    .bindPopup(detailsOfLayer, { maxWidth: 340 });

  function colourBy(view) {
    lines.setStyle(({ properties }) => ({ color: colourOf(view, properties) })).addTo(map);
  }
  function show(index) {
    if (index < 0) return false;
    onFound();
    const [lon, lat] = assets.places[index];
    map.fitBounds(L.geoJSON(features[index]).getBounds(), { animate: false, maxZoom: 15, padding: [80, 80] });
    L.popup({ maxWidth: 340 }).setLatLng([lat, lon]).setContent(detailsOf(features[index])).openOn(map);
    return true;
  }
  // People type IDs in full-width letters too. A whole ID wins over a longer one that holds it.
  const folded = (text) => text.normalize("NFKC").toLowerCase().trim();
  function find(text) {
    const labels = features.map(({ properties }) => `${folded(properties.name)} `);
    const byId = labels.findIndex((label) => label.startsWith(`${folded(text)} `));
    return show(byId >= 0 ? byId : labels.findIndex((label) => label.includes(folded(text))));
  }
  const isAt = (place, other) => Math.hypot(place[0] - other[0], place[1] - other[1]) < 2e-5;
  const showAt = (place) => show(assets.places.findIndex((other) => isAt(place, other)));
  return { lines, colourBy, find, showAt };
}

export function drawRiskMap(map, data) {
  const { words } = data, features = segmentFeatures(data);
  const assetViews = data.assets?.views || [], views = [...data.views, ...assetViews];
  L.setOptions(map, { zoomSnap: 0.25, minZoom: 2, maxZoom: 18 });
  const renderer = L.canvas({ tolerance: 6 });
  let view = views[0];

  const weight = () => (features.length > 6000 && map.getZoom() < 11.5 ? (map.getZoom() < 8 ? 2 : 3.5) : 6);
  function style(feature) {
    if (assetViews.includes(view)) return { renderer, color: "#9aa3ad", weight: 2, opacity: 1 };
    return { renderer, color: colourOf(view, feature.properties), weight: weight(), opacity: 1 };
  }
  const detailsOf = (layer) => detailsBox(placeText(layer.feature.properties, words), data.details, layer.feature.properties);

  const outline = L.latLngBounds(features.flatMap((f) => f.geometry.coordinates.map(L.GeoJSON.coordsToLatLng)));
  function fit() {
    const legendPx = document.body.classList.contains("printing") ? 190 : 270;
    const clearOfLegend = map.getSize().x > 600 ? [legendPx, 30] : [24, 110];
    map.fitBounds(outline, { paddingTopLeft: [56, 36], paddingBottomRight: clearOfLegend, animate: false, maxZoom: 16 });
  }
  fit();

  /** @type {Record<string, L.Layer>} */
  const overlays = {};
  if (data.ground) {
    overlays[words.ground] = pictureLayer(data.ground).addTo(map);
  }
  if (data.surface) {
    overlays[words.surface] = pictureLayer(data.surface).addTo(map);
    overlays[words.ground]?.remove();
  }
  for (const zones of data.zones) overlays[zones.title] = zoneLayer(zones).addTo(map);
  if (data.avoided) {
    const style = { renderer, color: "#333", weight: 1.5, fillOpacity: 0.3 };
    overlays[words.avoided] = L.geoJSON(data.avoided, { style }).bindTooltip(words.avoided, { sticky: true }).addTo(map);
  }
  if (data.faults.length) {
    const look = { renderer, color: "#3d6f8e", weight: 1, opacity: 0.55, dashArray: "4 3", fill: false };
    overlays[words.faults] = L.geoJSON(data.faults, { ...look, style: look })
      .bindTooltip(nameOfLayer, { sticky: true })
      .on("add", (event) => event.target.bringToBack());
    if (features.length <= 6000) overlays[words.faults].addTo(map);
  }
  if (data.leftOut.length) {
    const look = { renderer, color: "#666", weight: 2, dashArray: "3 5", interactive: false };
    overlays[words.leftOut] = L.polyline(data.leftOut, look).addTo(map);
  }
  const segments = L.geoJSON(features, { style }).bindPopup(detailsOf, { maxWidth: 320 }).addTo(map);
  map.on("zoomend", () => features.length > 6000 && segments.setStyle(style));
  if (data.traces.length) overlays[words.traces] = faultTraceLayer(data, renderer, features.length > 6000 ? 3 : 5);
  if (features.length <= 6000) overlays[words.traces]?.addTo(map);
  const labels = addLabels(map, data, features);
  if (data.stations.length) overlays[words.stations] = labels.stations.addTo(map);
  overlays[words.marks] = labels.kilometres;
  if (features.length <= 6000) labels.kilometres.addTo(map);
  const layers = L.control.layers({}, overlays).addTo(map);
  L.control.scale({ imperial: false }).addTo(map);
  map.attributionControl.setPrefix('<a href="https://leafletjs.com">Leaflet</a>');
  if (data.inJapan) addTilesIfOnline(map, words, layers);

  const legend = addElement("div", null, undefined, "risk-legend");
  const chooser = addElement("select", legend), key = addElement("div", legend, undefined, "risk-key");
  chooser.setAttribute("aria-label", words.colourBy);
  chooser.append(...views.map((option, index) => new Option(option.title, `${index}`)));
  const assets = data.assets && addAssets(map, data.assets, renderer, () => assetViews.includes(view) || choose(data.views.length));
  function choose(index) {
    chooser.value = index;
    view = views[index];
    segments.setStyle(style);
    if (assetViews.includes(view)) assets.colourBy(view);
    else assets?.lines.remove();
    drawKey(key, view);
  }
  chooser.onchange = () => choose(chooser.value);
  drawKey(key, view);
  if (assets) {
    const search = addElement("input", legend, undefined, "risk-search");
    Object.assign(search, { type: "search", placeholder: words.findAsset });
    search.setAttribute("aria-label", words.findAsset);
    search.onchange = () => search.classList.toggle("missing", search.value.trim() !== "" && !assets.find(search.value));
  }
  const backdrop = data.surface || data.ground;
  if (backdrop) addRamp(legend, backdrop);
  for (const zones of data.zones) addZoneKey(legend, zones);
  if (map.hasLayer(overlays[words.faults] || L.layerGroup())) {
    const row = addElement("div", legend, undefined, "risk-fault");
    row.append(addElement("i"), words.faults);
  }
  if (map.hasLayer(overlays[words.traces] || L.layerGroup())) {
    addElement("div", legend, undefined, "risk-fault risk-trace").append(addElement("i"), words.traces);
  }
  if (words.sketch) addElement("strong", legend, words.sketch);
  addControl(map, "bottomright", legend);
  labels.redraw();

  const ring = L.marker([0, 0], { icon: L.divIcon({ className: "risk-ring", iconSize: [20, 20] }), interactive: false });
  function highlight(feature) {
    if (!feature) return ring.remove();
    const line = feature.geometry.coordinates;
    return ring.setLatLng([(line[0][1] + line.at(-1)[1]) / 2, (line[0][0] + line.at(-1)[0]) / 2]).addTo(map);
  }
  return { map, data, features, segments, assets, highlight, fit };
}
