/**
 * Estimates round trips that nobody measured. Cables do not follow great circles: a kilometre from Europe to East Asia
 * takes about twice as long as one across the Atlantic. So the distance is multiplied by the pace of the measured
 * routes that start and end nearby.
 */
import type { Line, NetworkData, RoundTrip } from './data.js';

export interface Point {
  latitude: number;
  longitude: number;
}

const EARTH_RADIUS_KM = 6371;
const RADIANS_PER_DEGREE = Math.PI / 180;
/** A measured route's weight falls with the distance to each of its ends: to a sixteenth at this distance. */
const REACH_KM = 1000;
/** A route this short spends its time in routers, and says little of the pace of a cable. */
const SHORTEST_ROUTE_KM = 300;

export function distanceKm(from: Point, to: Point): number {
  const haversine = (degrees: number): number => Math.sin((degrees * RADIANS_PER_DEGREE) / 2) ** 2;
  const narrowing = Math.cos(from.latitude * RADIANS_PER_DEGREE) * Math.cos(to.latitude * RADIANS_PER_DEGREE);
  const chord = haversine(to.latitude - from.latitude) + narrowing * haversine(to.longitude - from.longitude);
  return 2 * EARTH_RADIUS_KM * Math.asin(Math.min(1, Math.sqrt(chord)));
}

export function rttOnLine(line: Line, pathMs: number): number {
  return line.baseMs + line.factor * pathMs;
}

/** Sums over the measured routes, seen from one point. Each array has an entry a region. */
interface Outlook {
  nearness: number[];
  /** Of the routes that end at the region, each weighted by how near this point is to its other end. */
  weight: number[];
  weightedPace: number[];
}

/** Returns the time that the cables between two points take, there and back. Points are cached by identity. */
export function pathModel(
  regions: NetworkData['regions'],
  roundTrips: readonly RoundTrip[],
): (from: Point, to: Point) => number {
  const places = Object.values(regions);
  const indexOf = new Map(Object.keys(regions).map((id, index) => [id, index]));
  const routes = roundTrips.flatMap(([from, to, rttMs]) => {
    const [start, end] = [indexOf.get(from), indexOf.get(to)];
    if (start === undefined || end === undefined) throw new Error(`The route ${from} to ${to} has an unknown end.`);
    const lengthKm = distanceKm(places[start], places[end]);
    return lengthKm < SHORTEST_ROUTE_KM ? [] : [{ start, end, msPerKm: rttMs / lengthKm }];
  });

  const outlooks = new WeakMap<Point, Outlook>();
  function outlookOf(point: Point): Outlook {
    const known = outlooks.get(point);
    if (known) return known;
    const nearness = places.map((place) => (1 + distanceKm(point, place) / REACH_KM) ** -4);
    const outlook = { nearness, weight: places.map(() => 0), weightedPace: places.map(() => 0) };
    for (const { start, end, msPerKm } of routes) {
      outlook.weight[end] += nearness[start];
      outlook.weight[start] += nearness[end];
      outlook.weightedPace[end] += nearness[start] * msPerKm;
      outlook.weightedPace[start] += nearness[end] * msPerKm;
    }
    outlooks.set(point, outlook);
    return outlook;
  }

  return (from, to) => {
    const { nearness } = outlookOf(from);
    const { weight, weightedPace } = outlookOf(to);
    let [allPace, allWeight] = [0, 0];
    for (let end = 0; end < nearness.length; end++) {
      allPace += weightedPace[end] * nearness[end];
      allWeight += weight[end] * nearness[end];
    }
    return (distanceKm(from, to) * allPace) / allWeight;
  };
}

/** A route within one country counts as long from here. */
export const LONG_INLAND_KM = 1500;

/** A long route within a country runs over land, though the measured routes near its ends may go round by sea. */
export function inlandPathMs(pathMs: number, lengthKm: number, msPerKm = Infinity): number {
  return Math.min(pathMs, Math.max(lengthKm, LONG_INLAND_KM) * msPerKm);
}
