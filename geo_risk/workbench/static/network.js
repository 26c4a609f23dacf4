// The national network on the map. A click on its track offers that line.
import { addElement } from "../../report/templates/map.js";
import { mode } from "./handles.js";
import { areaLayer, map, renderer, toLatLng } from "./layers.js";
import { filled, words } from "./page.js";
import { addRailway } from "./railway.js";

const STATION_NAMES_FROM_ZOOM = 13.5;
const NETWORK_COLOUR = "#47525f";

function offerLine(line, latlng) {
  const button = addElement("button", null, filled(words.addLine, line));
  button.onclick = () => {
    map.closePopup();
    addRailway(line);
  };
  map.openPopup(button, latlng, { closeButton: false });
}

function networkTrack(line) {
  const parts = line.parts.map((part) => part.map(toLatLng));
  const track = L.polyline(parts, { renderer, color: NETWORK_COLOUR, weight: 1.2, opacity: 0.7 });
  track.bindTooltip(addElement("span", null, `${line.of} ${line.name}`), { sticky: true });
  track.on("add", () => track.bringToBack());
  track.on("click", ({ latlng }) => {
    if (!mode.name) offerLine(line, latlng);
  });
  return track;
}

function networkStation({ name, at }) {
  const dot = L.circleMarker(toLatLng(at), {
    renderer,
    radius: 2,
    color: NETWORK_COLOUR,
    weight: 1,
    fillColor: "#fff",
    fillOpacity: 1,
  });
  return dot.bindTooltip(addElement("span", null, name), {
    permanent: map.getZoom() >= STATION_NAMES_FROM_ZOOM,
    direction: "right",
    className: "network-station",
  });
}

function drawNetwork({ lines, stations }) {
  const layers = [...lines.map(networkTrack), ...stations.map(networkStation)];
  return L.layerGroup(layers, { attribution: lines.length ? words.networkCredit : undefined });
}

export const networkLayer = areaLayer(() => "network", drawNetwork);
