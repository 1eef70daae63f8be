/**
 * A client is one audience's demand for one item. The bound ties clients to their audience's entry a class at a time,
 * and classes go by how much the demand is worth against the cost of a copy.
 */
import { type Items, requestsOf, sentGiBOf } from '../../model/items.js';
import type { Relaxation } from './relaxation.js';

/** Typical prices. They only sort clients into classes and size the steps of the search, so any values are valid. */
export interface Scale {
  usdPerGiB: number;
  /** What a slow request and a slow GiB are worth. */
  usdPerRequest: number;
  slowUsdPerGiB: number;
  copyUsdPerGiB: number;
  siteUsd: number;
  planUsd: number;
}

export const HEATS = 6;
/** From one class to the next. */
const HEAT_RATIO = 3;
/** The share of an object's demand that a typical site answers. */
const CATCHMENT = 0.15;

/** About what serving so much demand well is worth. */
export function worthUsd(scale: Scale, sentGiB: number, requests: number): number {
  return sentGiB * (scale.usdPerGiB + scale.slowUsdPerGiB) + requests * scale.usdPerRequest;
}

function heatClass(scale: Scale, sentGiB: number, requests: number, sizeGiB: number): number {
  const heat = worthUsd(scale, sentGiB, requests) / (sizeGiB * scale.copyUsdPerGiB);
  return heat >= 1 ? Math.min(HEATS - 1, 1 + Math.floor(Math.log(heat) / Math.log(HEAT_RATIO))) : 0;
}

export function heatOf(scale: Scale, items: Items, item: number): number {
  return heatClass(scale, sentGiBOf(items, item), requestsOf(items, item), items.sizeGiB[item]);
}

/** Where the item's cohort has a price on the first copy, the last client stands for that copy and has no demand. */
export interface Clients {
  count: number;
  /** `(audience * kinds + kind) * HEATS + heat`. */
  row: Int32Array;
  sentGiB: Float64Array;
  requests: Float64Array;
}

/** Returns a function that lists an item's clients. Each call overwrites the last list. */
export function clientLister(
  { problem, cohorts, kinds, kindOf }: Relaxation,
  scale: Scale,
  items: Items,
): (item: number) => Clients {
  const { audiences } = problem;
  const { placed } = items;
  const width = audiences.length;
  const clients: Clients = {
    count: 0,
    row: new Int32Array(width + 1),
    sentGiB: new Float64Array(width + 1),
    requests: new Float64Array(width + 1),
  };
  const listDemand = (item: number): void => {
    const kind = kindOf[cohorts[items.cohort[item]].policy];
    const [spreadGiB, spreadRequests, sizeGiB] = [
      items.spreadGiB[item],
      items.spreadRequests[item],
      items.sizeGiB[item],
    ];
    const add = (audience: number, heat: number, sentGiB: number, requests: number): void => {
      if (sentGiB === 0 && requests === 0) return;
      clients.row[clients.count] = (audience * kinds.length + kind) * HEATS + heat;
      clients.sentGiB[clients.count] = sentGiB;
      clients.requests[clients.count++] = requests;
    };
    clients.count = 0;
    const end = placed.start[item + 1];
    let at = placed.start[item];
    if (spreadGiB === 0 && spreadRequests === 0) {
      for (; at < end; at++) {
        const heat = heatClass(scale, placed.sentGiB[at], placed.requests[at], sizeGiB * CATCHMENT);
        add(placed.audience[at], heat, placed.sentGiB[at], placed.requests[at]);
      }
      return;
    }
    const heat = heatOf(scale, items, item);
    for (let audience = 0; audience < width; audience++) {
      const { share } = audiences[audience];
      if (at < end && placed.audience[at] === audience) {
        add(audience, heat, share * spreadGiB + placed.sentGiB[at], share * spreadRequests + placed.requests[at]);
        at++;
      } else add(audience, heat, share * spreadGiB, share * spreadRequests);
    }
  };
  return (item) => {
    listDemand(item);
    if (!cohorts[items.cohort[item]].firstCopyUsdPerGiB) return clients;
    clients.row[clients.count] = 0;
    clients.sentGiB[clients.count] = 0;
    clients.requests[clients.count++] = 0;
    return clients;
  };
}
