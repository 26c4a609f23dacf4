// Edits of a line. Each gives a new line, and leaves the old one for undo.



/** @typedef {{ start_km: number, end_km: number, structure?: string, line_class?: string, design?: string }} Range */
/** @typedef {{ coordinates: number[][], properties: { name?: string, line_class?: string, km_ranges: Range[] } }} Line */

// On GRS80, as the server measures, so that a range ends where the line does.
export function kmBetween(from, to) {
  const place = ([lon, lat]) => {
    const [east, north] = [lon, lat].map((degrees) => (degrees * Math.PI) / 180), e2 = 0.00669438002290;
    const radius = 6378.137 / Math.sqrt(1 - e2 * Math.sin(north) ** 2), fromAxis = radius * Math.cos(north);
    return [fromAxis * Math.cos(east), fromAxis * Math.sin(east), radius * (1 - e2) * Math.sin(north)];
  };
  const [a, b] = [from, to].map(place);
  return 2 * 6371 * Math.asin(Math.min(Math.hypot(...a.map((value, axis) => value - b[axis])) / (2 * 6371), 1));
}

/** @type {(coordinates: number[][]) => number[]} */
export function chainageOf(coordinates) {
  let km = 0;
  return coordinates.map((point, index) => (km += index && kmBetween(coordinates[index - 1], point)));
}

export function interpolated(x, xs, ys) {
  let [low, high] = [0, xs.length - 1];
  while (high - low > 1) {
    const half = (low + high) >> 1;
    if (xs[half] <= x) low = half;
    else high = half;
  }
  return ys[low] + (ys[high] - ys[low]) * Math.min(Math.max((x - xs[low]) / (xs[high] - xs[low] || 1), 0), 1);
}

/** @type {(line: Line, changes: object) => Line} */
export function withProperties(line, changes) {
  const entries = Object.entries({ ...line.properties, ...changes }).filter(([, value]) => value !== "");
  return { ...line, properties: { km_ranges: [], ...Object.fromEntries(entries) } };
}

// `origins` gives each new point's index in the old line, if it has one. Ranges keep their place between points.
/** @type {(line: Line, coordinates: number[][], origins: (number | null)[]) => Line} */
function reshaped(line, coordinates, origins) {
  const [before, after] = [line.coordinates, coordinates].map(chainageOf);
  const kept = origins.flatMap((origin, index) => (origin === null ? [] : [[before[origin], after[index]]]));
  const [oldKm, newKm] = [0, 1].map((side) => kept.map((pair) => pair[side]));
  const moved = (km) => +interpolated(km, oldKm, newKm).toFixed(6);
  const ranges = line.properties.km_ranges.map((range) => ({ ...range, start_km: moved(range.start_km), end_km: moved(range.end_km) }));
  return { ...withProperties(line, { km_ranges: ranges.filter((range) => range.end_km > range.start_km) }), coordinates };
}

export const rounded = (point) => point.map((degrees) => +degrees.toFixed(7));

// The points between this one and its neighbouring handles, `first` and `last`, follow it like a rubber band.
/** @type {(line: Line, index: number, to: number[], first: number, last: number) => Line} */
export function withPointMoved(line, index, to, first, last) {
  const km = chainageOf(line.coordinates), from = line.coordinates[index];
  const coordinates = line.coordinates.map((point, at) => {
    if (at === index) return rounded(to);
    if (at <= first || at >= last) return point;
    const fixed = km[at < index ? first : last], pull = (km[at] - fixed) / (km[index] - fixed || 1);
    return rounded([0, 1].map((axis) => point[axis] + (to[axis] - from[axis]) * pull));
  });
  return reshaped(line, coordinates, [...coordinates.keys()]);
}

/** @type {(line: Line, index: number, point: number[]) => Line} */
export function withPointAdded(line, index, point) {
  const spliced = (items, item) => [...items.slice(0, index), item, ...items.slice(index)];
  return reshaped(line, spliced(line.coordinates, rounded(point)), spliced([...line.coordinates.keys()], null));
}

// Null if fewer than two points would be left.
/** @type {(line: Line, index: number, first: number, last: number) => Line | null} */
export function withPointRemoved(line, index, first, last) {
  const origins = [...line.coordinates.keys()].filter((at) => at !== index && (at <= first || at >= last));
  return origins.length < 2 ? null : reshaped(line, origins.map((at) => line.coordinates[at]), origins);
}

const saysSomething = ({ start_km, end_km, ...said }) => end_km > start_km && Object.values(said).some(Boolean);
const without = (range, key) => Object.fromEntries(Object.entries(range).filter(([name]) => name !== key));

// An empty structure gives the range back to the default mix.
/** @type {(line: Line, startKm: number, endKm: number, structure: string) => Line} */
export function withStructure(line, startKm, endKm, structure) {
  const old = line.properties.km_ranges;
  const edges = [...new Set([startKm, endKm, ...old.flatMap((range) => [range.start_km, range.end_km])])].sort((a, b) => a - b);
  const ranges = [];
  edges.slice(1).forEach((end_km, index) => {
    const start_km = edges[index], isChosen = start_km >= startKm && end_km <= endKm;
    const under = old.find((range) => range.start_km <= start_km && range.end_km >= end_km) || {};
    const range = { ...(isChosen ? { ...without(under, "structure"), ...(structure && { structure }) } : under), start_km, end_km };
    const last = ranges.at(-1), said = (one) => JSON.stringify([one.structure, one.line_class, one.design]);
    if (last?.end_km === start_km && said(last) === said(range)) last.end_km = end_km;
    else if (saysSomething(range)) ranges.push(range);
  });
  return withProperties(line, { km_ranges: ranges });
}

// A class or a design for the whole line, in place of any that its ranges had.
/** @type {(line: Line, trait: string, value: string) => Line} */
export function withTrait(line, trait, value) {
  return withProperties(line, { [trait]: value, km_ranges: line.properties.km_ranges.map((range) => without(range, trait)).filter(saysSomething) });
}

// Lines between the same two places are alternatives, and share a class. This is the class that one of a line's
// fellows states, or "alike" if none does. It is empty for a line that has no alternative.
/** @type {(line: Line, lines: Line[]) => string} */
export function sharedClass(line, lines) {
  const endsOf = ({ coordinates }) => [coordinates[0], coordinates.at(-1)];
  const joins = (ends) => endsOf(line).every((end, side) => kmBetween(end, ends[side]) <= 1);
  const fellows = lines.filter((other) => other !== line && (joins(endsOf(other)) || joins(endsOf(other).reverse())));
  const stated = fellows.map((other) => other.properties.line_class).find(Boolean);
  return fellows.length ? (stated === "subway" ? "urban" : stated) || "alike" : "";
}

/** @type {(line: Line) => Line} */
export function reversed(line) {
  const length = chainageOf(line.coordinates).at(-1), turned = (km) => +Math.max(length - km, 0).toFixed(6);
  const ranges = line.properties.km_ranges.map((range) => ({ ...range, start_km: turned(range.end_km), end_km: turned(range.start_km) }));
  return { ...withProperties(line, { km_ranges: ranges.reverse() }), coordinates: [...line.coordinates].reverse() };
}

// Longitude and latitude from two numbers in either order, or null. Where both orders are places, the nearer is meant.
/** @type {(text: string, near: number[]) => number[] | null} */
export function pointIn(text, near) {
  const words = text.normalize("NFKC").replace(/[°度NE()]|北緯|東経/gi, " ").replaceAll("−", "-").trim().split(/[,、/;\s]+/);
  const numbers = words.map(Number);
  if (words.length !== 2 || !words.every(Boolean) || numbers.some(Number.isNaN)) return null;
  const points = [numbers, [numbers[1], numbers[0]]].filter(([lon, lat]) => Math.abs(lon) <= 180 && Math.abs(lat) <= 85);
  return points.sort((a, b) => kmBetween(a, near) - kmBetween(b, near))[0] ?? null;
}
