import assert from "node:assert/strict";
import { test } from "node:test";
import * as geometry from "../../geo_risk/workbench/static/geometry.js";

const near = (found, wanted, tolerance) => assert.ok(Math.abs(found - wanted) <= tolerance, `${found} is not ${wanted}`);
const KM_PER_DEGREE = (2 * Math.PI * 6378.137) / 360; // along the equator
const equator = (ranges = [], ...km) => ({
  coordinates: (km.length ? km : [0, 4, 10]).map((at) => [at / KM_PER_DEGREE, 0]),
  properties: { name: "A", km_ranges: ranges },
});
const spans = (line) => line.properties.km_ranges.map((one) => [+one.start_km.toFixed(3), +one.end_km.toFixed(3), one.structure]);
const TUNNEL = [{ start_km: 5, end_km: 7, structure: "tunnel" }];

test("lengths are those of the ellipsoid", () => {
  near(geometry.kmBetween([0, 0], [0.1, 0]), 11.131949, 1e-5);
  near(geometry.kmBetween([139, 34.95], [139, 35.05]), 11.094058, 1e-5); // a degree of latitude at 35 N is 110.94058 km
  near(geometry.chainageOf(equator().coordinates)[2], 10, 1e-5);
});

test("interpolation stays between its ends", () => {
  assert.deepEqual([-1, 1, 3, 9].map((x) => geometry.interpolated(x, [0, 2, 4], [0, 10, 50])), [0, 5, 30, 50]);
});

test("a range keeps its place on the ground when the start moves", () => {
  const line = equator(TUNNEL);
  assert.deepEqual(spans(geometry.withPointMoved(line, 0, [-2 / KM_PER_DEGREE, 0], 0, 1)), [[7, 9, "tunnel"]]);
  assert.deepEqual(line, equator(TUNNEL), "the old line is left for undo");
});

test("points between two handles follow in proportion", () => {
  const moved = geometry.withPointMoved(equator([], 0, 1, 4, 7, 10), 2, [4 / KM_PER_DEGREE, 0.02], 0, 4);
  assert.deepEqual(moved.coordinates.map(([, lat]) => lat), [0, 0.005, 0.02, 0.01, 0]);
});

test("a point on the line changes no range, and removing the first cuts a range short", () => {
  assert.deepEqual(spans(geometry.withPointAdded(equator(TUNNEL), 2, [6 / KM_PER_DEGREE, 0])), [[5, 7, "tunnel"]]);
  const shorter = geometry.withPointRemoved(equator([{ start_km: 3, end_km: 7, structure: "bridge" }]), 0, 0, 1);
  assert.deepEqual(spans(shorter), [[0, 3, "bridge"]]);
  assert.equal(geometry.withPointRemoved(shorter, 1, 0, 1), null);
});

test("a structure replaces what it covers, and joins its like", () => {
  const line = equator(TUNNEL);
  assert.deepEqual(spans(geometry.withStructure(line, 6, 8, "bridge")), [[5, 6, "tunnel"], [6, 8, "bridge"]]);
  assert.deepEqual(spans(geometry.withStructure(line, 7, 9, "tunnel")), [[5, 9, "tunnel"]]);
  assert.deepEqual(spans(geometry.withStructure(line, 0, 6, "")), [[6, 7, "tunnel"]]);
});

test("a class for the whole line takes the place of its ranges' own", () => {
  const line = geometry.withTrait(equator([{ start_km: 0, end_km: 2, line_class: "urban" }, ...TUNNEL]), "line_class", "regional");
  assert.deepEqual(line.properties, { name: "A", line_class: "regional", km_ranges: TUNNEL });
});

test("a reversed line keeps its structures where they are", () => {
  assert.deepEqual(spans(geometry.reversed(equator(TUNNEL))), [[3, 5, "tunnel"]]);
});

test("coordinates are read in either order and in wide digits", () => {
  for (const text of ["135.5,34.7", "34.7 135.5", "３４．７，１３５．５", "北緯34.7度 東経135.5度"]) {
    assert.deepEqual(geometry.pointIn(text, [139, 35]), [135.5, 34.7]);
  }
  for (const text of ["東横線", "34.7", "200,300", "1,2,3", "5,"]) assert.equal(geometry.pointIn(text, [139, 35]), null);
});

// The tests below measure on a plane of their own, in km, with the radii of GRS80 at 35.6 N.
const [KM_PER_LON, KM_PER_LAT] = [90.6168, 110.9516];
const onPlane = ([lon, lat]) => [(lon - 139.5) * KM_PER_LON, (lat - 35.6) * KM_PER_LAT];
const onGlobe = ([x, y]) => [139.5 + x / KM_PER_LON, 35.6 + y / KM_PER_LAT];
const apart = (from, to) => Math.hypot(from[0] - to[0], from[1] - to[1]);
const towards = (from, to, share) => from.map((value, axis) => value + (to[axis] - value) * share);
const bridge = (start_km, end_km) => ({ start_km, end_km, structure: "bridge" });
const lineOf = (points, ...km_ranges) => ({ coordinates: points.map(onGlobe), properties: { km_ranges } });

function legsOf({ coordinates }) {
  let endKm = 0;
  return coordinates.slice(1).map((end, index) => {
    const start = coordinates[index];
    const shrinking = Math.cos(((start[1] + end[1]) * Math.PI) / 360) / Math.cos((35.6 * Math.PI) / 180);
    const km = Math.hypot((end[0] - start[0]) * KM_PER_LON * shrinking, (end[1] - start[1]) * KM_PER_LAT);
    endKm += km;
    return { from: onPlane(start), to: onPlane(end), startKm: endKm - km, endKm, km };
  });
}

const placeOn = (leg, km) => towards(leg.from, leg.to, (km - leg.startKm) / (leg.km || 1));
const legAt = (legs, km) => legs.find((leg) => leg.endKm >= km) ?? legs.at(-1);

function distanceToLeg(point, { from, to }) {
  const dot = (point[0] - from[0]) * (to[0] - from[0]) + (point[1] - from[1]) * (to[1] - from[1]);
  const share = Math.min(Math.max(dot / apart(from, to) ** 2 || 0, 0), 1);
  return apart(point, towards(from, to, share));
}

function distanceToRange(point, legs, { start_km, end_km }) {
  const within = legs.filter((leg) => leg.km > 0 && leg.endKm > start_km && leg.startKm < end_km);
  const parts = within.map((leg) => ({
    from: placeOn(leg, Math.max(start_km, leg.startKm)),
    to: placeOn(leg, Math.min(end_km, leg.endKm)),
  }));
  return Math.min(...parts.map((part) => distanceToLeg(point, part)));
}

// Ground is still on the line where a leg runs over it in the same direction.
function isStillOn(legs, oldLeg, point) {
  const heading = ({ from, to }) => Math.atan2(to[1] - from[1], to[0] - from[0]);
  return legs.some((leg) => distanceToLeg(point, leg) < 0.003 && Math.cos(heading(leg) - heading(oldLeg)) > 0.5);
}

// This is Park and Miller's generator.
function randomNumbers(seed) {
  let state = (seed * 2654435761) % 2147483647;
  return (least = 0, most = 1) => {
    state = (state * 48271) % 2147483647;
    return least + ((most - least) * state) / 2147483647;
  };
}

function walk(random, steps, stepKm, mostTurn) {
  const points = [[0, 0]];
  let heading = random(0, 7);
  for (let step = 0; step < steps; step++) {
    heading += random(-mostTurn, mostTurn);
    const km = stepKm * random(0.3, 1.7);
    points.push([points[step][0] + km * Math.cos(heading), points[step][1] + km * Math.sin(heading)]);
  }
  return points;
}

const SHAPES = {
  drawn: (random) => walk(random, Math.floor(random(1, 6)), 4, 1.2),
  zigzag: (random) => walk(random, 5, 3, 3),
  straight: (random) => walk(random, 40, 0.3, 0),
  surveyed: (random) => walk(random, 80, 0.15, 0.15),
  outAndBack(random) {
    const out = walk(random, 2, 3, 1);
    return [...out, ...out.toReversed().slice(1)];
  },
  ring(random) {
    const radius = random(1, 4);
    return Array.from({ length: 37 }, (_, step) => [Math.cos, Math.sin].map((wave) => radius * wave((step * Math.PI) / 18)));
  },
};

// Each range has a structure of its own, by which it is found again. Some touch, or reach an end.
function randomLine(random, shape) {
  const line = lineOf(SHAPES[shape](random));
  const legs = legsOf(line);
  const lengthKm = legs.at(-1).endKm - 0.001;
  const bendKm = legs[Math.floor(random(0, legs.length))].startKm;
  const inner = Array.from({ length: 6 }, () => random(0, lengthKm));
  const edges = [...new Set([0, bendKm, ...inner, lengthKm])].sort((a, b) => a - b);
  const ranges = edges.slice(1).map((end_km, index) => ({ start_km: edges[index], end_km, structure: `s${index}` }));
  return geometry.withProperties(line, { km_ranges: ranges.filter(() => random() < 0.7) });
}

function randomGrip(random, { coordinates }) {
  const end = coordinates.length - 1;
  const index = [0, end, Math.floor(random(0, end))][Math.min(Math.floor(random(0, 4)), 2)];
  const reach = () => (end > 10 ? Math.ceil(random(0, 15)) : 1);
  return { index, first: Math.max(index - reach(), 0), last: Math.min(index + reach(), end) };
}

function randomEdit(random, line) {
  const { index, first, last } = randomGrip(random, line);
  const points = line.coordinates.map(onPlane);
  const nearby = (km) => onGlobe(points[index].map((value) => value + random(-km, km)));
  const neighbour = first === index || (last > index && random() < 0.5) ? last : first;
  const alongLine = onGlobe(towards(points[index], points[neighbour], random(-1, 1.3)));
  const edits = [
    () => geometry.withPointMoved(line, index, alongLine, first, last),
    () => geometry.withPointMoved(line, index, alongLine, first, last),
    () => geometry.withPointMoved(line, index, nearby(0.1), first, last),
    () => geometry.withPointMoved(line, index, nearby(3), first, last),
    () => geometry.withPointAdded(line, index, nearby(2)),
    () => geometry.withPointAdded(line, points.length, nearby(2)),
    () => geometry.withPointRemoved(line, index, first, last) ?? geometry.reversed(geometry.reversed(line)),
  ];
  return edits[Math.floor(random(0, edits.length))]();
}

// Returns how many places were checked.
function checkGround(line, edited, label) {
  const oldLegs = legsOf(line);
  const legs = legsOf(edited);
  // A leg that the line already had elsewhere is another pass, and not the edited one.
  const isSame = (leg, other) => apart(leg.from, other.from) + apart(leg.to, other.to) < 1e-6;
  const newLegs = legs.filter((leg) => !oldLegs.some((old) => isSame(leg, old)));

  function isOnLine(km) {
    const oldLeg = legAt(oldLegs, km);
    return legs.some((leg) => isSame(leg, oldLeg)) || isStillOn(newLegs, oldLeg, placeOn(oldLeg, km));
  }

  let checked = 0;
  for (const range of line.properties.km_ranges) {
    const moved = edited.properties.km_ranges.find(({ structure }) => structure === range.structure);
    const oldKm = range.end_km - range.start_km;
    for (const share of [0, 0.25, 0.5, 0.75, 1]) {
      const km = range.start_km + 0.002 + share * (oldKm - 0.004);
      const ground = placeOn(legAt(oldLegs, km), km);
      const inward = share < 0.5 ? 0.015 : -0.015;
      if (oldKm < 0.05 || !isOnLine(km) || !isOnLine(km + inward)) continue;
      checked++;
      assert.ok(moved, `${label}: ${range.structure} is lost`);
      const edgeKm = { 0: moved.start_km, 1: moved.end_km }[share];
      const offKm =
        edgeKm === undefined ? distanceToRange(ground, legs, moved) : apart(ground, placeOn(legAt(legs, edgeKm), edgeKm));
      assert.ok(offKm <= 0.02, `${label}: ${range.structure} at ${share} is ${offKm} km off its ground`);
    }
    const lostKm = moved ? oldKm - (moved.end_km - moved.start_km) : Infinity;
    const isTold = geometry.cutsIn(edited).some((cut) => cut.range === range);
    assert.equal(isTold, lostKm > 0.02, `${label}: ${range.structure} lost ${lostKm} km`);
  }
  const edges = edited.properties.km_ranges.flatMap((range) => [range.start_km, range.end_km]);
  assert.deepEqual(edges, edges.toSorted((a, b) => a - b), label);
  assert.ok(edges.every((km) => km >= 0 && km <= legs.at(-1).endKm + 0.002), label);
  return checked;
}

const SEEDS = 150;

for (const shape of Object.keys(SHAPES)) {
  test(`ranges stay on their ground under random edits: ${shape}`, () => {
    let checked = 0;
    for (let seed = 1; seed <= SEEDS; seed++) {
      const random = randomNumbers(seed);
      let line = randomLine(random, shape);
      for (let step = 0; step < 3; step++) {
        const edited = randomEdit(random, line);
        checked += checkGround(line, edited, `seed ${seed}, step ${step}`);
        line = random() < 0.3 ? geometry.reversed(edited) : edited;
      }
    }
    assert.ok(checked > 10 * SEEDS);
  });

  test(`a drag that ends 1 m further moves no range by 20 m: ${shape}`, () => {
    for (let seed = 1; seed <= SEEDS; seed++) {
      const random = randomNumbers(seed);
      const line = randomLine(random, shape);
      const { index, first, last } = randomGrip(random, line);
      const dragKm = [0, 0.1, 2][seed % 3];
      const [x, y] = onPlane(line.coordinates[index]).map((value) => value + random(-dragKm, dragKm));
      const [ranges, others] = [x, x + 0.001].map(
        (east) => geometry.withPointMoved(line, index, onGlobe([east, y]), first, last).properties.km_ranges,
      );
      for (const range of ranges) {
        const vanished = { start_km: range.end_km, end_km: range.start_km };
        const other = others.find(({ structure }) => structure === range.structure) ?? vanished;
        const movedKm = Math.max(Math.abs(other.start_km - range.start_km), Math.abs(other.end_km - range.end_km));
        assert.ok(movedKm < 0.02, `seed ${seed}: ${range.structure} moves ${movedKm} km`);
      }
    }
  });
}

test("a bridge stays when the start is dragged 3.6 km outward", () => {
  const coordinates = [[139.55, 35.66], [139.52, 35.6], [139.5, 35.53], [139.52, 35.46]];
  const line = { coordinates, properties: { km_ranges: [bridge(2, 3)] } };
  const to = towards(coordinates[0], coordinates[1], -3.6 / legsOf(line)[0].km);
  const [moved] = geometry.withPointMoved(line, 0, to, 0, 1).properties.km_ranges;
  near(moved.start_km, 5.6, 0.005);
  near(moved.end_km, 6.6, 0.005);
});

test("a bridge keeps most of its length on a leg that swings round", () => {
  const line = lineOf([[0, 0], [5, 0], [10, 0]], bridge(7, 8));
  for (let degrees = 0; degrees <= 180; degrees += 5) {
    const angle = (degrees * Math.PI) / 180;
    const to = onGlobe([5 + 5 * Math.cos(angle), 5 * Math.sin(angle)]);
    const [moved] = geometry.withPointMoved(line, 2, to, 1, 2).properties.km_ranges;
    near(moved.end_km - moved.start_km, 1, 0.08);
    near(moved.start_km, 7, 0.15);
  }
});

test("a bridge does not jump when a bend is dragged past it", () => {
  const line = lineOf([[0, 0], [5, 0], [10, 0]], bridge(4.5, 5.5));
  const startWithBendAt = (x) => geometry.withPointMoved(line, 1, onGlobe([x, 2]), 0, 2).properties.km_ranges[0].start_km;
  for (let x = 3; x < 7; x += 0.02) near(startWithBendAt(x + 0.02), startWithBendAt(x), 0.04);
});

test("an end that is dragged inward cuts one range and loses another, and says so", () => {
  const line = equator([bridge(0.5, 1), bridge(2, 3)]);
  const edited = geometry.withPointMoved(line, 0, [2.4 / KM_PER_DEGREE, 0], 0, 1);
  assert.deepEqual(spans(edited), [[0, 0.6, "bridge"]]);
  const cuts = geometry.cutsIn(edited).map(({ range, leftKm }) => [range.start_km, +leftKm.toFixed(3)]);
  assert.deepEqual(cuts, [[0.5, 0], [2, 0.6]]);
});
