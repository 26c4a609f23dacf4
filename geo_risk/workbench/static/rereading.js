// What a line keeps when its railway is read again between other stations.
//
// Its `railway.as_read` has the properties that the last reading gave. Whatever differs from those
// is the user's own, and is laid over the new reading.
import { rangesOnto, toMillimetre } from "./course.js";
import { asPiece, noteCuts, withStated, withTrait } from "./geometry.js";

/** @typedef {import("./geometry.js").Line} Line */

// These describe the old course by its km, and say nothing of the new one.
const BY_KM = ["km_ranges", "moved_km", "rail_levels"];

const statedIn = ({ start_km, end_km, ...stated }) => stated;

// A line that is ticked as new keeps no record of its edits, so it may have some.
/** @type {(line: Line) => boolean} */
export function isChangedByHand({ first_course, properties }) {
  return Boolean(first_course || properties.moved_km || properties.drawn);
}

// Returns each property that the user has set or emptied, with its value.
function ownProperties(properties, asRead) {
  const keys = Object.keys({ ...asRead, ...properties }).filter((key) => !BY_KM.includes(key));
  const ownKeys = keys.filter((key) => key === "name" || properties[key] !== asRead[key]);
  return ownKeys.map((key) => [key, properties[key] ?? ""]);
}

// Returns the ranges in which the user has stated something, with only that.
function ownRanges(properties, asRead) {
  const readKeys = (asRead.km_ranges ?? []).flatMap((range) => Object.keys(statedIn(range)));
  return properties.km_ranges.flatMap((range) => {
    const own = Object.entries(statedIn(range)).filter(([key]) => !readKeys.includes(key));
    const { start_km, end_km } = range;
    return own.length ? [{ ...Object.fromEntries(own), start_km, end_km }] : [];
  });
}

// Returns the line on the course of a new reading. Its stretches stay on their ground.
/** @type {(line: Line, reading: Line) => Line} */
export function reread(line, reading) {
  const { first_course, ...kept } = line;
  const { coordinates, properties, stations, railway } = reading;
  const asRead = line.railway?.as_read ?? {};
  /** @type {Line} */
  let changed = { ...kept, coordinates, properties, stations, railway };
  for (const [key, value] of ownProperties(line.properties, asRead)) {
    changed = withTrait(changed, key, value);
  }

  const placesOf = rangesOnto(asPiece(line), asPiece(reading));
  const remnants = [];
  for (const range of ownRanges(line.properties, asRead)) {
    let leftKm = 0;
    for (const [startKm, endKm] of placesOf(range.start_km, range.end_km)) {
      changed = withStated(changed, toMillimetre(startKm), toMillimetre(endKm), statedIn(range));
      leftKm += endKm - startKm;
    }
    remnants.push({ range, leftKm });
  }
  noteCuts(changed, remnants);
  return changed;
}
