// Where the ground under a piece of line lies along that piece once it has been reshaped.
//
// The old piece is laid along the new one like an elastic tape. Each bit of it is pulled to the
// place beside its ground, and the nearer the new piece runs, the harder. So what is still on the
// line stays put, and the rest follows in order. Taking the nearest point alone would jump from one
// leg of a bend to the other, and shrink a stretch to nothing on a leg that swings round.

/**
 * @typedef {object} Piece
 * @property {number[][]} coordinates
 * @property {number[]} km The chainage of each point on its whole line.
 */

const KM_PER_DEGREE = 111.2;
const TAPE_STEPS = 400;
const ON_LINE_KM = 0.001;
const HOLDS_WITHIN_KM = 0.012;
// A leg at right angles to the old line pulls as if it were this many times as far away.
const ACROSS_FACTOR = 12;
// A drag moves no ground further along the line than this many times its own length.
const REACH_PER_DRAG = 4;

export const clamped = (value, least, most) => Math.min(Math.max(value, least), most);

// This is far quicker than a power, and is needed for every leg at every knot.
const cubed = (value) => value * value * value;

export function interpolated(x, xs, ys) {
  let low = 0;
  let high = xs.length - 1;
  while (high - low > 1) {
    const half = (low + high) >> 1;
    if (xs[half] <= x) low = half;
    else high = half;
  }
  const share = clamped((x - xs[low]) / (xs[high] - xs[low] || 1), 0, 1);
  return ys[low] + (ys[high] - ys[low]) * share;
}

// Returns the straight legs of a piece, on a plane in km that is true at this latitude.
function legsOf({ coordinates, km }, latitude) {
  const kmPerLon = KM_PER_DEGREE * Math.cos((latitude * Math.PI) / 180);
  const points = coordinates.map(([lon, lat]) => [lon * kmPerLon, lat * KM_PER_DEGREE]);
  const legs = points.slice(1).map(([endX, endY], index) => {
    const [x, y] = points[index];
    const length = Math.hypot(endX - x, endY - y);
    const east = (endX - x) / length;
    const north = (endY - y) / length;
    const [startKm, endKm] = km.slice(index, index + 2);
    return { x, y, east, north, length, startKm, endKm, behind: 1, ahead: 1 };
  });
  return legs.filter((leg) => leg.length > 0);
}

// Ground beyond a leg's end lies further along the line only as far as the line runs straight on.
// This sets that share `behind` and `ahead` of each leg: 1 on a straight, 0 at a right angle.
function withStraightness(legs) {
  const straightness = (leg, next) => Math.max(leg.east * next.east + leg.north * next.north, 0);
  for (let index = 1; index < legs.length; index++) {
    legs[index].behind = legs[index - 1].behind * straightness(legs[index - 1], legs[index]);
  }
  for (let index = legs.length - 2; index >= 0; index--) {
    legs[index].ahead = legs[index + 1].ahead * straightness(legs[index], legs[index + 1]);
  }
  return legs;
}

// Returns the place and the heading at a km. At a bend, `side` chooses the leg before or after.
function groundAt(legs, km, side) {
  const leg = legs.find(({ endKm }) => endKm > km + side * ON_LINE_KM) ?? legs.at(-1);
  const along = (leg.length * (km - leg.startKm)) / (leg.endKm - leg.startKm);
  const { east, north } = leg;
  return { x: leg.x + along * east, y: leg.y + along * north, east, north };
}

// Returns the km of a leg that is abreast of some ground, and how far the leg is from that ground.
function footOn(leg, ground) {
  const x = ground.x - leg.x;
  const y = ground.y - leg.y;
  const along = x * leg.east + y * leg.north;
  const within = clamped(along, 0, leg.length);
  const beyond = (along - within) * (along < 0 ? leg.behind : leg.ahead);
  return {
    km: leg.startKm + ((leg.endKm - leg.startKm) * (within + beyond)) / leg.length,
    asideKm: Math.sqrt((x - within * leg.east) ** 2 + (y - within * leg.north) ** 2),
    cosine: ground.east * leg.east + ground.north * leg.north,
    legKm: leg.length,
  };
}

// A line that doubles back or loops passes the same ground again. The wrong pass runs the other
// way, or lies further along the line than the drag can explain, and so gets no trust.
function trustIn(foot, expectedKm, reachKm) {
  const byHeading = clamped(1 + 2 * foot.cosine, 0, 1) ** 2;
  const byChainage = 1 / (1 + cubed(((foot.km - expectedKm) / reachKm) ** 2));
  return byHeading * byChainage;
}

// Returns how hard a leg pulls on one km of the tape. Many short legs pull like one long one.
function pullOf({ asideKm, cosine, legKm }) {
  const feltKm = asideKm * (1 + ACROSS_FACTOR * (1 - cosine));
  return legKm / (legKm + asideKm) / (feltKm ** 2 + ON_LINE_KM ** 2);
}

// The tape rounds off a sharp turn, so ground that is on the line is also held by itself.
function holdOf({ asideKm }) {
  return cubed(HOLDS_WITHIN_KM / (asideKm + ON_LINE_KM)) ** 2;
}

// Returns how far each knot of the tape shifts when the pulls and the tape's tension balance.
// This is the Thomas algorithm for a tridiagonal system.
function balancedShifts(knots) {
  const rows = [];
  for (const [index, knot] of knots.entries()) {
    const toPrevious = index > 0 ? 1 / (knot.km - knots[index - 1].km) : 0;
    const toNext = index < knots.length - 1 ? 1 / (knots[index + 1].km - knot.km) : 0;
    const previous = rows.at(-1) ?? { ofNext: 0, own: 0 };
    const stiffness = knot.pull + toNext + toPrevious * (1 - previous.ofNext);
    const own = (knot.force + toPrevious * previous.own) / stiffness;
    rows.push(knot.isFixed ? { ofNext: 0, own: 0 } : { ofNext: toNext / stiffness, own });
  }
  const shifts = [];
  for (let index = rows.length - 1; index >= 0; index--) {
    shifts[index] = rows[index].own + rows[index].ofNext * (shifts[index + 1] ?? 0);
  }
  return shifts;
}

// Returns the function that gives the new km of an old km. Its `side` is 1 for the start of a
// stretch and -1 for the end. Ground that the line no longer reaches gets a km beyond its end.
// A piece stays joined to the rest of its line at both ends, except at a `looseEnd`.
/**
 * @param {Piece} before
 * @param {Piece} after
 * @param {"start" | "end" | ""} looseEnd
 * @param {number} dragKm
 * @returns {(km: number, side: number) => number}
 */
export function followingGround(before, after, looseEnd, dragKm) {
  const endsKm = [before.km[0], before.km.at(-1)];
  const endShifts = [after.km[0] - endsKm[0], after.km.at(-1) - endsKm[1]];
  if (looseEnd === "start") endShifts[0] = endShifts[1];
  if (looseEnd === "end") endShifts[1] = endShifts[0];
  const unpulled = (km) => km + interpolated(km, endsKm, endShifts);

  const latitude = before.coordinates[0][1];
  const oldLegs = legsOf(before, latitude);
  const newLegs = withStraightness(legsOf(after, latitude));
  if (!oldLegs.length) {
    return (km, side) => km + endShifts[km + side * ON_LINE_KM < endsKm[0] ? 0 : 1];
  }
  if (!newLegs.length) return unpulled;
  const reachKm = REACH_PER_DRAG * dragKm + ON_LINE_KM;
  const stepKm = (endsKm[1] - endsKm[0]) / TAPE_STEPS;

  // Returns the total weight of the new legs, and the weighted sum of their km beyond `fromKm`.
  function weighed(km, side, fromKm, weightOf) {
    const ground = groundAt(oldLegs, km, side);
    const expectedKm = unpulled(km);
    let pull = 0;
    let force = 0;
    for (const leg of newLegs) {
      const foot = footOn(leg, ground);
      const weight = weightOf(foot) * trustIn(foot, expectedKm, reachKm);
      pull += weight;
      force += weight * (foot.km - fromKm);
    }
    return { pull, force };
  }

  function knotAt(_, step) {
    const km = endsKm[0] + step * stepKm;
    const isJoinedStart = step === 0 && looseEnd !== "start";
    const isJoinedEnd = step === TAPE_STEPS && looseEnd !== "end";
    const pulls = weighed(km, 1, unpulled(km), (foot) => stepKm * pullOf(foot));
    return { km, isFixed: isJoinedStart || isJoinedEnd, ...pulls };
  }

  const knots = Array.from({ length: TAPE_STEPS + 1 }, knotAt);
  const knotsKm = knots.map((knot) => knot.km);
  const shifts = balancedShifts(knots);
  const leastKm = looseEnd === "start" ? -Infinity : after.km[0];
  const mostKm = looseEnd === "end" ? Infinity : after.km.at(-1);

  return (km, side) => {
    if (km < endsKm[0] + ON_LINE_KM && looseEnd !== "start") return km + endShifts[0];
    if (km > endsKm[1] - ON_LINE_KM && looseEnd !== "end") return km + endShifts[1];
    const tapeKm = unpulled(km) + interpolated(km, knotsKm, shifts);
    const { pull, force } = weighed(km, side, tapeKm, holdOf);
    return clamped(tapeKm + force / (1 + pull), leastKm, mostKm);
  };
}
