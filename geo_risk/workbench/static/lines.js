// The lines on the map, coloured by risk.
import { addLabels, colourOf, drawKey, faultTraceLayer } from "../../report/templates/map.js";
import { estimates } from "./estimates.js";
import { chainageOf, interpolated } from "./geometry.js";
import { mode } from "./handles.js";
import { addSketchTag, map, markLinesAsSketch, renderer, toLatLng } from "./layers.js";
import { byId, filled, words } from "./page.js";
import { project } from "./project.js";
import { earthquake, NO_FIGURE_COLOUR } from "./shown_earthquake.js";

const MOST_NAMED_LINES = 8;
const LONGEST_LABEL = 24;
const SELECTED_STYLE = { weight: 7, outline: { color: "#1d2530", weight: 11 } };
const OTHER_STYLE = { weight: 5, outline: { color: "#6b7580", weight: 7 } };
/** @type {L.PolylineOptions} */
const OFF_TRACK_STYLE = {
  color: "#009e73",
  weight: 24,
  opacity: 0.5,
  lineCap: "butt",
  interactive: false,
};
const MOSTLY = 0.5;

export const drawnLines = L.layerGroup().addTo(map);
// The labels keep these two objects, so they are changed in place.
const labelled = { markers: [], stations: [] };
const labelledSegments = [];
const labels = addLabels(map, labelled, labelledSegments);
labels.stations.addTo(map);
labels.kilometres.addTo(map);

// Neighbours of one colour are drawn as one, which keeps a long line quick.
function runsOf(segments) {
  const runs = [];
  for (const { properties, geometry } of segments) {
    const colour = colourOf(estimates.view, properties);
    if (runs.at(-1)?.colour !== colour) runs.push({ colour, points: [] });
    runs.at(-1).points.push(...geometry.coordinates.map(toLatLng));
  }
  return runs;
}

function ringOf({ lon, lat, km, fault }) {
  return { lon, lat, text: `km ${km.toFixed(1)} ${fault || ""}` };
}

// Returns the unbroken runs of segments on which a line that is mostly on the mapped track is not.
function runsOffTrack({ route, segments }) {
  if (!route?.mapped_km || route.mix_assumed > MOSTLY) return [];
  const runs = [[]];
  for (const segment of segments) {
    if (segment.properties.mix_assumed > MOSTLY) runs.at(-1).push(segment);
    else if (runs.at(-1).length) runs.push([]);
  }
  return runs.filter((run) => run.length);
}

function markOffTrack(line) {
  for (const run of runsOffTrack(currentEstimate(line))) {
    const points = run.flatMap(({ geometry }) => geometry.coordinates.map(toLatLng));
    L.polyline(points, { renderer, ...OFF_TRACK_STYLE }).addTo(drawnLines);
  }
}

// Only the longest stretch is labelled. The line's notes list them all.
function offTrackLabels(line) {
  const runs = runsOffTrack(currentEstimate(line)).sort((a, b) => b.length - a.length);
  return runs.slice(0, 1).map((run) => {
    const [lon, lat] = run[Math.floor(run.length / 4)].geometry.coordinates[0];
    const km = [run[0].properties.start_km, run.at(-1).properties.end_km];
    const number = km.map((end) => end.toFixed(1)).join("–");
    return { lon, lat, label: filled(words.offTrack, { number }) };
  });
}

function drawLine(line) {
  const { segments, isPending, error, fault_crossings: crossings } = estimates.of(line);
  const { weight, outline } = line === project.selected ? SELECTED_STYLE : OTHER_STYLE;
  const points = line.coordinates.map(toLatLng);
  const select = () => mode.name || project.select(line.id);
  L.polyline(points, { renderer, ...outline })
    .on("click", select)
    .addTo(drawnLines);

  const fill = { renderer, interactive: false, weight };
  if (earthquake.isChosen) {
    L.polyline(points, { ...fill, color: NO_FIGURE_COLOUR }).addTo(drawnLines);
    for (const { coordinates, colour, card } of earthquake.runsOf(line)) {
      L.polyline(coordinates.map(toLatLng), { renderer, weight, color: colour, lineCap: "butt" })
        .bindTooltip(card, { sticky: true })
        .on("click", select)
        .addTo(drawnLines);
    }
    return;
  }
  if (!segments || isPending || !estimates.view) {
    const dashArray = error ? "4 10" : undefined;
    L.polyline(points, { ...fill, color: NO_FIGURE_COLOUR, dashArray }).addTo(drawnLines);
    return;
  }
  for (const run of runsOf(segments)) {
    L.polyline(run.points, { ...fill, color: run.colour, lineCap: "butt" }).addTo(drawnLines);
  }
  const rings = (crossings || []).map(ringOf);
  faultTraceLayer({ traces: [], crossings: rings }, renderer, 5).addTo(drawnLines);
}

// Returns 25 places for a label, from a tenth of the way along the line to nine tenths.
function placesAlong({ coordinates }) {
  const km = chainageOf(coordinates);
  const lons = coordinates.map((point) => point[0]);
  const lats = coordinates.map((point) => point[1]);
  return Array.from({ length: 25 }, (_, step) => {
    const placeKm = (km.at(-1) * (step + 3)) / 30;
    return [interpolated(placeKm, km, lons), interpolated(placeKm, km, lats)];
  });
}

const degreesApart = (from, to) => Math.hypot(from[0] - to[0], from[1] - to[1]);

function shortened(name) {
  return name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
}

// Alternatives run close together, so each is named where it is farthest from the others.
function nameLabels(lines) {
  const placesByLine = lines.map(placesAlong);
  return lines.map((line, index) => {
    const others = placesByLine.filter((_, otherIndex) => otherIndex !== index).flat();
    const roomAt = (place) => Math.min(...others.map((other) => degreesApart(other, place)));
    const room = placesByLine[index].map(roomAt);
    const place = placesByLine[index][room.indexOf(Math.max(...room))];
    const [nearest] = others.sort((a, b) => degreesApart(a, place) - degreesApart(b, place));
    const [lon, lat] = place;
    return { lon, lat, rightFirst: lon > nearest[0], label: shortened(line.properties.name) };
  });
}

function currentEstimate(line) {
  const estimate = estimates.of(line);
  return estimate.isPending ? {} : estimate;
}

function stationLabels(line) {
  const stations = currentEstimate(line).route?.stations || [];
  return stations.map(({ name, lat, lon }, index) => {
    const isTerminus = index === 0 || index === stations.length - 1;
    return [name, lat, lon, isTerminus];
  });
}

function drawLegend(view, isOfSketch) {
  const [title, key] = byId("legend").children;
  title.textContent = view ? view.title : "";
  if (view && isOfSketch) addSketchTag(title);
  drawKey(key, view || { labels: [] });
}

export function drawLines() {
  const lines = project.shown;
  const selected = lines.find((line) => line === project.selected);
  drawnLines.clearLayers();
  for (const line of lines) markOffTrack(line);
  for (const line of lines) {
    if (line !== selected) drawLine(line);
  }
  labelledSegments.length = 0;
  // The selected line comes last, so that it lies on top.
  if (selected) {
    drawLine(selected);
    for (const segment of currentEstimate(selected).segments || []) labelledSegments.push(segment);
  }
  const areNamed = lines.length > 1 && lines.length <= MOST_NAMED_LINES;
  labelled.markers = areNamed ? nameLabels(lines) : [];
  if (selected) labelled.markers.unshift(...offTrackLabels(selected));
  labelled.stations = lines.flatMap(stationLabels);
  const areOfSketch = lines.some((line) => estimates.of(line).sketch_data);
  markLinesAsSketch(areOfSketch || (earthquake.isShown && earthquake.outcome.sketch_data));
  drawLegend(lines.length && !earthquake.isChosen ? estimates.view : null, areOfSketch);
  labels.redraw();
}
