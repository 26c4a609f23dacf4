// What a line's estimate says of its new track.
import { withProperties } from "./geometry.js";

const ROUNDING_KM = 0.01;

export const newTrackOf = (route) => route?.new_track ?? [];
export const isAllNew = (route) => route.new_km > route.length_km - ROUNDING_KM;

// Returns the way in which a route's longest new stretch is built, if it has any.
export function wayOf(route) {
  const lengthOf = ({ start_km, end_km }) => end_km - start_km;
  return newTrackOf(route).toSorted((a, b) => lengthOf(b) - lengthOf(a))[0]?.build;
}

// A way of building makes a whole line new, but on a line with `moved_km` it is only for those
// stretches. So a line that was new by its way gets none, or one drag would make the rest old.
export function keptAllNew(line, routeBefore) {
  const wasNewByWay = newTrackOf(routeBefore).some(({ reason }) => reason === "build");
  return wasNewByWay ? withProperties(line, { moved_km: "" }) : line;
}
