// The lines on the map, coloured by risk.
import { byId } from "./page.js";
import { estimates } from "./estimates.js";
import { chainageOf, interpolated } from "./geometry.js";
import { mode } from "./handles.js";
import { map, renderer, toLatLng } from "./layers.js";
import { project } from "./project.js";
import { addLabels, colourOf, drawKey, faultTraceLayer } from "../../report/templates/map.js";

export const drawnLines = L.layerGroup().addTo(map);
const labelled = { markers: [], stations: [] }, labelledSegments = [];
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

function drawLine(line) {
  const { segments, isPending, error, fault_crossings: crossings } = estimates.of(line), isSelected = line === project.selected;
  const weight = isSelected ? 7 : 5, points = line.coordinates.map(toLatLng), passive = { renderer, interactive: false };
  L.polyline(points, { renderer, color: isSelected ? "#1d2530" : "#6b7580", weight: weight + (isSelected ? 4 : 2) })
    .on("click", () => !mode.name && project.select(line.id))
    .addTo(drawnLines);
  if (!segments || isPending || !estimates.view) {
    return L.polyline(points, { ...passive, color: "#c9cfd6", weight, dashArray: error && "4 10" }).addTo(drawnLines);
  }
  for (const run of runsOf(segments)) L.polyline(run.points, { ...passive, color: run.colour, weight, lineCap: "butt" }).addTo(drawnLines);
  const rings = (crossings || []).map(({ lon, lat, km, fault }) => ({ lon, lat, text: `km ${km.toFixed(1)} ${fault || ""}` }));
  faultTraceLayer({ traces: [], crossings: rings }, renderer, 5).addTo(drawnLines);
}

// Alternatives run close together, so each is named where it is farthest from the others.
function nameLabels(lines) {
  const samples = lines.map(({ coordinates }) => {
    const km = chainageOf(coordinates), axes = [0, 1].map((axis) => coordinates.map((point) => point[axis]));
    return Array.from({ length: 25 }, (_, step) => axes.map((values) => interpolated((km.at(-1) * (step + 3)) / 30, km, values)));
  });
  return lines.map(({ properties: { name } }, index) => {
    const others = samples.filter((_, other) => other !== index).flat();
    const room = samples[index].map(([lon, lat]) => Math.min(...others.map(([x, y]) => Math.hypot(x - lon, y - lat))));
    const [lon, lat] = samples[index][room.indexOf(Math.max(...room))];
    const [nearest] = others.sort((a, b) => Math.hypot(a[0] - lon, a[1] - lat) - Math.hypot(b[0] - lon, b[1] - lat));
    return { lon, lat, rightFirst: lon > nearest[0], label: name.length > 24 ? `${name.slice(0, 23)}…` : name };
  });
}

export function drawLines() {
  const lines = project.shown, selected = lines.find((line) => line === project.selected);
  drawnLines.clearLayers();
  for (const line of [...lines.filter((other) => other !== selected), ...(selected ? [selected] : [])]) drawLine(line);
  const current = (line) => (estimates.of(line).isPending ? {} : estimates.of(line));
  labelled.markers = lines.length > 1 && lines.length <= 8 ? nameLabels(lines) : [];
  labelled.stations = lines.flatMap((line) => (current(line).route?.stations || []).map(({ name, lat, lon }, at, all) => [name, lat, lon, !at || at === all.length - 1]));
  labelledSegments.length = 0;
  for (const segment of (selected && current(selected).segments) || []) labelledSegments.push(segment);
  const [title, key] = byId("legend").children, view = lines.length && estimates.view;
  title.textContent = view ? view.title : "";
  drawKey(key, view || { labels: [] });
  labels.redraw();
}
