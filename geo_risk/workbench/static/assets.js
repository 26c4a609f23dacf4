// The register's assets: their dots on the map, the list of the worst, and the search for one.
import { addElement, colourOf, numberText } from "../../report/templates/map.js";
import { estimates } from "./estimates.js";
import { mode } from "./handles.js";
import { map, renderer, toLatLng } from "./layers.js";
import { byId, filled, showOrHide, tell, words } from "./page.js";
import { project, searchKey } from "./project.js";
import { earthquake } from "./shown_earthquake.js";
import { onActivate } from "./table.js";

const MOST_LISTED = 30;
// More dots than this would hide the line, so only the worst in view are drawn.
const MOST_DOTS = 300;
const DOT_SPACING_PX = 20;
const DOT_STYLE = { radius: 5.5, color: "#fff", weight: 2, fillOpacity: 1 };
/** @type {L.PolylineOptions} */
const FOUND_STYLE = { color: "#0072b2", weight: 22, opacity: 0.45, interactive: false };

const section = byId("assets");
const searchBox = section.querySelector("input");
const dots = L.layerGroup().addTo(map);
const highlight = L.layerGroup().addTo(map);
let found = null;
let listed = [];

// The server sends them worst first. Those of an outdated estimate would be in the wrong place.
function assetsOf(line) {
  const { assets, isPending } = estimates.of(line);
  return (!isPending && assets) || [];
}

const titleOf = ({ asset_id, name }) => [asset_id, name].filter(Boolean).join(" ");
const kmOf = ({ start_km, end_km }) => `km ${start_km.toFixed(2)}–${end_km.toFixed(2)}`;

function cardOf(asset) {
  const card = addElement("div", null, undefined, "asset-card");
  addElement("b", card, titleOf(asset));
  addElement("div", card, `${asset.route}, ${kmOf(asset)}`);
  addElement("div", card, words.names[asset.structure] ?? asset.structure ?? "");
  addElement("div", card, filled(words.assetLoss, { number: numberText(asset.ael) }));
  if (asset.value != null) {
    const value = filled(words.assetValue, { number: numberText(asset.value) });
    addElement("div", card, asset.value_assumed ? filled(words.assumed, { name: value }) : value);
  }
  return card;
}

function pointOut(line, asset) {
  highlight.clearLayers();
  found = { line, asset };
  L.polyline(asset.coordinates.map(toLatLng), { renderer, ...FOUND_STYLE }).addTo(highlight);
  const popup = L.popup({ autoPan: false }).setLatLng(toLatLng(asset.middle));
  popup.setContent(cardOf(asset)).addTo(highlight);
  popup.on("remove", () => highlight.clearLayers());
  if (line !== project.selected) project.select(line.id);
}

function goTo(line, asset) {
  if (!project.shown.includes(line)) project.mark("hidden", line, false);
  const bounds = L.latLngBounds(asset.coordinates.map(toLatLng));
  map.fitBounds(bounds, {
    paddingTopLeft: [60, 130],
    paddingBottomRight: [section.offsetWidth + 60, 30],
    maxZoom: 16,
    animate: false,
  });
  pointOut(line, asset);
}

function worstFirst(lines) {
  const entries = lines.flatMap((line) => assetsOf(line).map((asset) => ({ line, asset })));
  return entries.sort((a, b) => b.asset.ael - a.asset.ael);
}

function drawDots() {
  dots.clearLayers();
  if (!byId("layers").elements.assets.checked || !estimates.view) return;
  // The dots have the colours of the annual loss, which would pass for the earthquake's.
  if (earthquake.isChosen) return;
  const area = map.getBounds();
  const taken = [];
  for (const { line, asset } of worstFirst(project.shown)) {
    const place = toLatLng(asset.middle);
    if (!area.contains(place)) continue;
    const pixel = map.latLngToContainerPoint(place);
    if (taken.some((other) => other.distanceTo(pixel) < DOT_SPACING_PX)) continue;
    if (taken.push(pixel) > MOST_DOTS) break;
    L.circleMarker(place, { renderer, ...DOT_STYLE, fillColor: colourOf(estimates.view, asset) })
      .bindTooltip(() => cardOf(asset))
      .on("click", (event) => {
        if (mode.name) return;
        L.DomEvent.stopPropagation(event);
        pointOut(line, asset);
      })
      .addTo(dots);
  }
}

// An ID that is typed in full comes before the IDs and names that only contain it.
function matching(entries, query) {
  const isNamed = ({ asset }) => searchKey(asset.asset_id) === query;
  const contains = ({ asset }) => searchKey(titleOf(asset)).includes(query);
  return [...entries.filter(isNamed), ...entries.filter((one) => !isNamed(one) && contains(one))];
}

function drawList() {
  const query = searchKey(searchBox.value);
  const all = worstFirst(project.lines);
  const entries = query ? matching(all, query) : all;
  const isPending = project.lines.some((line) => line.assets && estimates.of(line).isPending);
  let text = filled(query ? words.assetsFound : words.assetsOnLines, { number: entries.length });
  if (isPending) text = words.working;
  showOrHide(byId("asset-count"), text);

  // A click would be lost if its row were replaced between the press and the release.
  const top = entries.slice(0, MOST_LISTED);
  const isSame = (entry, index) => entry.asset === listed[index].asset;
  if (top.length === listed.length && top.every(isSame)) return;
  listed = top;
  const body = section.querySelector("tbody");
  body.replaceChildren();
  for (const { line, asset } of listed) {
    const row = addElement("tr", body);
    addElement("td", row, asset.asset_id);
    addElement("small", addElement("td", row, asset.name ?? ""), `${asset.route}, ${kmOf(asset)}`);
    addElement("td", row, numberText(asset.ael));
    onActivate(row, () => goTo(line, asset));
  }
}

export function drawAssets() {
  const withAssets = project.lines.filter((line) => line.assets);
  section.hidden = !withAssets.length;
  byId("asset-layer").hidden = !withAssets.length;
  byId("remove-line-assets").hidden = withAssets.length < 2 || !project.selected.assets;
  if (found && !(project.shown.includes(found.line) && assetsOf(found.line).includes(found.asset))) {
    highlight.clearLayers();
    found = null;
  }
  drawList();
  drawDots();
}

// Each of `laid` gives the assets of one line, which take the place of any that it had.
export function layAssets(laid) {
  const assetsByName = new Map(laid.map(({ name, assets }) => [name, assets]));
  const withNew = (line) => {
    const assets = assetsByName.get(line.properties.name);
    return assets ? { ...line, assets } : line;
  };
  project.change(project.lines.map(withNew));
  section.open = true;
}

function removeFrom(lines) {
  const without = ({ assets, ...line }) => line;
  const isConcerned = (line) => line.assets && lines.includes(line);
  project.change(project.lines.map((line) => (isConcerned(line) ? without(line) : line)));
  tell(`${words.assetsRemoved} ${words.undoHint}`, false);
}

const control = new L.Control({ position: "topright" });
control.onAdd = () => section;
control.addTo(map);
L.DomEvent.disableClickPropagation(section);
L.DomEvent.disableScrollPropagation(section);

searchBox.oninput = drawList;
searchBox.form.onsubmit = (event) => {
  event.preventDefault();
  if (listed.length) goTo(listed[0].line, listed[0].asset);
};
byId("remove-assets").onclick = () => removeFrom(project.lines);
byId("remove-line-assets").onclick = () => removeFrom([project.selected]);
byId("asset-layer").onchange = drawDots;
map.on("moveend", drawDots);
