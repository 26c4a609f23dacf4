// The points by which the selected line is edited, and the modes in which a click on the map
// places one.
import { estimates } from "./estimates.js";
import {
  chainageOf,
  cutsIn,
  interpolated,
  levelsLostIn,
  rounded,
  withPointAdded,
  withPointMoved,
  withPointRemoved,
} from "./geometry.js";
import { linesToAdd, runJob } from "./jobs.js";
import { map, toLatLng, toPoint, zoomTo } from "./layers.js";
import { keptAllNew, wayOf } from "./new_track.js";
import { byId, filled, tell, words } from "./page.js";
import { project } from "./project.js";
import { earthquake } from "./shown_earthquake.js";

const MOST_DRAWN_POINTS = 40;
const DRAWN_GAP_PX = 14;
const SURVEYED_GAP_PX = 64;
const ROOM_FOR_MIDPOINT_PX = 36;
const DOUBLE_CLICK_PX = 6;
const MOST_CUTS_TOLD = 3;
const WAYS = ["elevated", "underground", "at-grade"];
const MODES = ["draw", "safer", "extend"];

const handles = L.layerGroup().addTo(map);
const sketchStyle = { color: "#1d2530", weight: 2, dashArray: "5 5", interactive: false };
const sketch = L.polyline([], sketchStyle).addTo(map);

// `end` is the end at which a line grows: "start", "end", or "" until the first click chooses it.
export const mode = { name: "", points: [], lineId: null, end: "" };
export let isDragging = false;
let pointsWithHandles = null;

const toPixel = (point) => map.project(toLatLng(point));
const lineBeingDrawn = () => project.lines.find((line) => line.id === mode.lineId);

// A surveyed line has far more points than can be gripped, so only some get a handle. Zooming in
// shows more.
function grippablePoints(line) {
  const pixels = line.coordinates.map(toPixel);
  const gapPx = pixels.length > MOST_DRAWN_POINTS ? SURVEYED_GAP_PX : DRAWN_GAP_PX;
  const last = pixels.length - 1;
  const kept = [0];
  for (let index = 1; index < last; index++) {
    const isClearOfPrevious = pixels[index].distanceTo(pixels[kept.at(-1)]) >= gapPx;
    const isClearOfEnd = pixels[last].distanceTo(pixels[index]) >= gapPx / 2;
    if (isClearOfPrevious && isClearOfEnd) kept.push(index);
  }
  return [...kept, last];
}

function cutText({ range, leftKm }) {
  const named = [range.structure, range.line_class, range.design, range.railway_kind].find(Boolean);
  // The words yes and no would not say what the range was about.
  const stated = named ?? words.electrification;
  const names = typeof stated === "object" ? Object.keys(stated) : [stated];
  return filled(leftKm ? words.rangeCut : words.rangeLost, {
    name: names.map((name) => words.names[name] ?? name).join(words.comma),
    start: range.start_km.toFixed(2),
    end: range.end_km.toFixed(2),
    number: leftKm.toFixed(2),
  });
}

// Takes a line with new points into the project, and tells what this has cut short.
export function applyEdit(line) {
  const before = project.lines.find(({ id }) => id === line.id);
  project.replace(keptAllNew(line, estimates.of(before).route));
  const cuts = cutsIn(line).toSorted((a, b) => a.leftKm - b.leftKm);
  const texts = cuts.slice(0, MOST_CUTS_TOLD).map(cutText);
  const number = cuts.length - texts.length;
  if (number) texts.push(filled(words.moreCuts, { number }));
  const lostKm = levelsLostIn(line);
  if (lostKm) texts.push(filled(words.levelsLost, { number: lostKm.toFixed(2) }));
  if (texts.length) tell([...texts, words.undoHint].join(" "), false);
}

// `edited` gives a line as it is with the handle at some point. A handle outlives changes of its
// line's name and ranges, so it holds no line of its own.
function addHandle(point, className, size, edited) {
  const icon = L.divIcon({ className, iconSize: [size, size] });
  const handle = L.marker(toLatLng(point), { icon, draggable: true, zIndexOffset: 100 * size });
  const dragged = (line) => edited(line, toPoint(handle.getLatLng()));
  handle.on("dragstart", () => {
    isDragging = true;
  });
  handle.on("drag", () => {
    // A bare drawn line has nothing to keep track of, so it follows the pointer at once.
    const { coordinates } = project.selected;
    const outline = { coordinates, properties: { km_ranges: [], drawn: true } };
    sketch.setLatLngs(dragged(outline).coordinates.map(toLatLng));
  });
  handle.on("dragend", () => {
    isDragging = false;
    sketch.setLatLngs([]);
    applyEdit(dragged(project.selected));
  });
  return handle.addTo(handles);
}

// `first` and `last` are the points that have the neighbouring handles.
function addPointHandle(point, index, first, last) {
  function remove() {
    const shorter = withPointRemoved(project.selected, index, first, last);
    if (shorter) applyEdit(shorter);
    else tell(words.twoPoints);
  }

  const moved = (line, to) => withPointMoved(line, index, to, first, last);
  const handle = addHandle(point, "handle point", 14, moved);
  handle.on("contextmenu dblclick", remove);
  handle.on("keydown", ({ originalEvent: { key } }) => {
    if (key === "Delete" || key === "Backspace") remove();
  });
}

// This handle lies halfway between two others, and adds a point there.
function addMidpointHandle(coordinates, km, first, last, view) {
  const gapPx = toPixel(coordinates[first]).distanceTo(toPixel(coordinates[last]));
  if (gapPx < ROOM_FOR_MIDPOINT_PX) return;
  const halfKm = (km[first] + km[last]) / 2;
  const next = km.findIndex((pointKm) => pointKm > halfKm);
  const edgeKm = km.slice(next - 1, next + 1);
  const midpoint = [0, 1].map((axis) =>
    interpolated(halfKm, edgeKm, [coordinates[next - 1][axis], coordinates[next][axis]]),
  );
  if (!view.contains(toLatLng(midpoint))) return;
  const added = (line, to) =>
    withPointMoved(withPointAdded(line, next, midpoint), next, to, first, last + 1);
  const handle = addHandle(midpoint, "handle between", 10, added);
  handle.on("click", () => applyEdit(added(project.selected, midpoint)));
}

function drawHandles(evenIfUnchanged = false) {
  // Handles would hide much of an earthquake's colours.
  const isEditing = !mode.name && !earthquake.isChosen && project.shown.includes(project.selected);
  const line = isEditing ? project.selected : null;
  // A press on a handle may itself change the line, by ending the typing of its name. New handles
  // would lose that press.
  const isUnchanged = line && line.coordinates === pointsWithHandles;
  if (isDragging || (isUnchanged && !evenIfUnchanged)) return;
  handles.clearLayers();
  pointsWithHandles = line?.coordinates;
  for (const point of mode.points) {
    const icon = L.divIcon({ className: "handle", iconSize: [12, 12] });
    L.marker(toLatLng(point), { icon, interactive: false }).addTo(handles);
  }
  if (!line) return;
  const grippable = grippablePoints(line);
  const km = chainageOf(line.coordinates);
  const view = map.getBounds().pad(0.1);
  for (const [order, index] of grippable.entries()) {
    const previous = grippable[order - 1] ?? index;
    const next = grippable[order + 1] ?? index;
    const point = line.coordinates[index];
    if (view.contains(toLatLng(point))) addPointHandle(point, index, previous, next);
    addMidpointHandle(line.coordinates, km, index, next, view);
  }
}

export function setMode(name) {
  const lineId = name === "extend" ? project.selectedId : null;
  Object.assign(mode, { name, points: [], lineId, end: name === "draw" ? "end" : "" });
  sketch.setLatLngs([]);
  for (const id of MODES) byId(id).setAttribute("aria-pressed", name === id);
  byId("map").classList.toggle("picking", Boolean(name));
  byId("search").hidden = name !== "safer";
  if (name === "safer") byId("search").scrollIntoView({ block: "nearest" });
  showMode();
}

export function toggleExtending() {
  if (!project.shown.includes(project.selected)) project.mark("hidden", project.selected, false);
  setMode(mode.name === "extend" ? "" : "extend");
}

function currentHint() {
  if (mode.name === "extend" && !mode.end) return words.extendHint;
  if (mode.name === "draw" || mode.name === "extend") return words.drawHint;
  if (mode.name === "safer") return mode.points.length ? words.endHint : words.startHint;
  if (earthquake.isChosen) return words.earthquakeHint;
  return project.selected ? words.editHint : "";
}

// Returns the points to mark on a line that grows. The last is the one that a click goes on from.
function growingPoints({ coordinates }) {
  if (mode.name === "draw") return coordinates;
  const ends = [coordinates[0], coordinates.at(-1)];
  return { start: [ends[0]], end: [ends[1]] }[mode.end] ?? ends;
}

// Returns the end of the line being extended that is nearer to a place on the map.
function nearerEnd(latlng) {
  const [toStart, toEnd] = mode.points.map((point) => latlng.distanceTo(toLatLng(point)));
  return toStart < toEnd ? "start" : "end";
}

export function showMode() {
  if (mode.name === "extend" && mode.lineId !== project.selectedId) {
    setMode("");
    return;
  }
  if (mode.lineId !== null) {
    // Undo may have shortened the line, or taken it away.
    const line = lineBeingDrawn();
    mode.points = line ? growingPoints(line) : [];
    if (!line) mode.lineId = null;
  }
  const hint = currentHint();
  Object.assign(byId("hint"), { textContent: hint, title: hint });
  byId("between").hidden = !project.selected;
  drawHandles();
}

export function addLines(lines) {
  setMode("");
  project.add(lines);
  zoomTo(lines);
}

function extendDrawing(point) {
  const line = lineBeingDrawn();
  if (line) {
    const index = mode.end === "start" ? 0 : line.coordinates.length;
    const extended = withPointAdded(line, index, point);
    project.replace(keptAllNew(extended, estimates.of(line).route));
    return;
  }
  const name = project.freeName((number) => filled(words.newLine, { number }));
  project.add([{ properties: { name, drawn: true }, coordinates: [mode.points[0], point] }]);
  mode.lineId = project.selectedId;
  showMode();
}

function searchOptions() {
  const form = byId("search").elements;
  const numberIn = (input) => (input.value ? input.valueAsNumber : null);
  return {
    max_detour: numberIn(form.max_detour),
    min_radius_m: numberIn(form.min_radius_m),
    avoid_liquefaction: form.avoid_liquefaction.checked,
    avoid_faults: form.avoid_faults.checked,
    avoid_tsunami: form.avoid_tsunami.checked,
    avoid_landslide: form.avoid_landslide.checked,
  };
}

// A line that has no new track may still say how any would be built.
function wayToSearch(line) {
  const way = wayOf(estimates.of(line).route) ?? line.properties.build;
  return WAYS.includes(way) ? way : null;
}

// The line found is set beside the first of these that joins its places, so the chosen one leads.
function rivals() {
  const ticked = project.lines.filter((line) => !project.view.unticked.includes(line.id));
  const lines = [...new Set([project.selected, ...ticked])].filter(Boolean);
  const usable = lines.filter((line) => !estimates.of(line).error);
  return usable.map((line) => ({
    properties: line.properties,
    coordinates: line.coordinates.map((point) => point.slice(0, 2)),
    line_class: estimates.of(line).route?.line_class,
    way: wayToSearch(line),
    assets: line.assets,
  }));
}

export let lastSearch = null;

function findSaferLine(start, end) {
  // Without a rival, only a way that the user has chosen carries over to other places.
  const way = project.selected?.properties.build ? wayToSearch(project.selected) : null;
  const request = { start, end, way, rivals: rivals(), ...searchOptions() };
  setMode("");
  runSearch({ path: "/api/corridor", request });
}

export function runSearch(job) {
  const { request } = job;
  sketch.setLatLngs([request.start, request.end].map(toLatLng));
  runJob(job, (result, jobId) => {
    sketch.setLatLngs([]);
    // A search that failed for want of zones needs the data of its whole area too.
    if (result || request.avoid_tsunami || request.avoid_landslide) lastSearch = request;
    if (!result) {
      project.refresh();
      return;
    }
    const { properties, coordinates } = result.line;
    const template = result.is_safer ? words.saferLine : words.foundLine;
    const name = project.freeName((number) => filled(template, { number }));
    const lines = linesToAdd([{ properties: { ...properties, name }, coordinates }], jobId);
    if (!lines.length) return;
    project.add(lines);
    tell(result.answer.replaceAll(properties.name, name), false);
  });
}

byId("between").onclick = () => {
  const { coordinates } = project.selected;
  findSaferLine(coordinates[0].slice(0, 2), coordinates.at(-1).slice(0, 2));
};

map.on("click", ({ latlng, containerPoint }) => {
  if (!mode.name) return;
  const isChoosingEnd = mode.name === "extend" && !mode.end;
  if (isChoosingEnd) {
    mode.end = nearerEnd(latlng);
    showMode();
  }
  const point = rounded(toPoint(latlng));
  const previous = mode.points.at(-1);
  if (!previous) {
    mode.points = [point];
    showMode();
    return;
  }
  const movedPx = map.latLngToContainerPoint(toLatLng(previous)).distanceTo(containerPoint);
  if (movedPx < DOUBLE_CLICK_PX) {
    if (mode.lineId !== null && !isChoosingEnd) setMode("");
  } else if (mode.name !== "safer") {
    extendDrawing(point);
  } else {
    findSaferLine(previous, point);
  }
});
map.on("mousemove", ({ latlng }) => {
  if (!mode.points.length) return;
  const isFromStart = mode.name === "extend" && !mode.end && nearerEnd(latlng) === "start";
  sketch.setLatLngs([toLatLng(mode.points.at(isFromStart ? 0 : -1)), latlng]);
});
map.on("moveend", () => drawHandles(true));
