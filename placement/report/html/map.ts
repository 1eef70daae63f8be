/** The map: sites, the audiences that enter at each, and the bytes that sites send each other on misses. */
import * as Plot from '@observablehq/plot';
import { plural, printable } from '../../../base/format.js';
import type { Place } from '../../network/model.js';
import type { Plan } from '../../plan/plan.js';
import { formatGiB } from '../wording.js';
import { type LabelledDot, placeLabels } from './labels.js';
import { placeOf, siteColour } from './places.js';
import { type Chart, standaloneSvg, WIDE_PX } from './plot.js';
import { type Country, countryCode, frameAround, readCountries } from './world.js';

/** The largest of each. More would hide the map. */
const AUDIENCES_DRAWN = 250;
const FLOWS_DRAWN = 30;
const AUDIENCES_NAMED = 20;

/** The rows that have a place, the one that sends most first, each with its size against that one's. */
function locate<Row extends { id: string; egressGiB: number }>(
  kind: 'region' | 'audience',
  rows: Row[],
): (Row & Place & { size: number })[] {
  const sorted = rows.toSorted((a, b) => b.egressGiB - a.egressGiB);
  return sorted.flatMap((row) => {
    const place = placeOf(kind, row);
    return place ? [{ ...row, ...place, size: Math.sqrt(row.egressGiB / sorted[0].egressGiB) || 0 }] : [];
  });
}

export function mapChart(plan: Plan): Chart {
  const countries = readCountries();
  const sites = locate('region', plan.sites);
  const audiences = locate('audience', plan.audiences).slice(0, AUDIENCES_DRAWN);
  const siteById = new Map(sites.map((site) => [site.id, site]));
  const entryByCountry = new Map(plan.audiences.map(({ id, entry }) => [id, entry]));
  const between = (from?: Place, to?: Place): { x1: number; y1: number; x2: number; y2: number }[] =>
    from && to ? [{ x1: from.longitude, y1: from.latitude, x2: to.longitude, y2: to.latitude }] : [];
  const links = audiences.flatMap((row) => between(row, siteById.get(row.entry)).map((ends) => ({ ...row, ...ends })));
  const flows = plan.flows
    .toSorted((a, b) => b.sentGiB - a.sentGiB)
    .slice(0, FLOWS_DRAWN)
    .flatMap((flow) => between(siteById.get(flow.from), siteById.get(flow.to)).map((ends) => ({ ...flow, ...ends })));

  return (width) => {
    const { projection, height } = frameAround([...sites, ...audiences], width);
    const isWide = width >= WIDE_PX;
    const [unitPx, fontSize] = isWide ? [1, 13] : [0.55, 10];
    const toDot = <Row extends Place>(row: Row, radius: number, text: string): Row & LabelledDot => {
      const [x, y] = projection([row.longitude, row.latitude]) ?? [0, 0];
      return { ...row, x, y, radiusPx: radius * unitPx, text };
    };
    const siteDots = sites.map((site) => toDot(site, 6 + 4 * site.size, isWide ? site.id : site.name));
    const audienceDots = audiences.map((audience) => toDot(audience, 2 + 16 * audience.size, audience.id));
    const named = isWide ? audienceDots.slice(0, AUDIENCES_NAMED) : [];
    const offsets = placeLabels([...siteDots, ...named], fontSize, { width, height }, siteDots.length);
    const at = { x: 'longitude', y: 'latitude' };
    const ends = { x1: 'x1', y1: 'y1', x2: 'x2', y2: 'y2' };
    const entryColour = ({ entry }: { entry: string }): string => siteColour(plan, entry);
    const entryOf = (country: Country): string | undefined => entryByCountry.get(countryCode(country) ?? '');

    return {
      projection,
      height,
      ariaLabel: `A map of ${plural(sites.length, 'site')} and ${plural(audiences.length, 'audience')}`,
      color: { type: 'identity' },
      r: { type: 'identity' },
      marks: [
        Plot.geo(countries, { fill: 'var(--land)', stroke: 'var(--card)', strokeWidth: 0.6 * unitPx }),
        Plot.geo(countries.filter(entryOf), {
          fill: (country) => siteColour(plan, entryOf(country) ?? ''),
          fillOpacity: 0.2,
        }),
        // Great circles would run over the pole and off the map's edges, so these curve on the page.
        Plot.arrow(links, {
          ...ends,
          bend: -10,
          headLength: 0,
          stroke: entryColour,
          strokeOpacity: 0.6,
          strokeWidth: ({ size }) => (0.7 + 2.5 * size) * unitPx,
        }),
        Plot.arrow(flows, {
          ...ends,
          bend: 18,
          inset: 12 * unitPx,
          headLength: 8 * unitPx,
          stroke: 'var(--quiet)',
          strokeOpacity: 0.7,
          strokeWidth: ({ sentGiB }) => (0.6 + 1.6 * (Math.sqrt(sentGiB / flows[0].sentGiB) || 0)) * unitPx,
          title: ({ from, to, sentGiB }) => `${from} to ${to}: ${formatGiB(sentGiB)} a month`,
        }),
        Plot.dot(audienceDots, {
          ...at,
          r: 'radiusPx',
          fill: entryColour,
          fillOpacity: 0.35,
          stroke: entryColour,
          strokeWidth: unitPx,
          title: (row) =>
            printable(`${row.name}: ${formatGiB(row.egressGiB)} a month, ${Math.round(row.rttMs)} ms to ${row.entry}`),
        }),
        Plot.dot(siteDots, {
          ...at,
          r: ({ radiusPx }) => radiusPx * 0.85,
          symbol: 'square',
          fill: ({ id }) => siteColour(plan, id),
          stroke: 'var(--ink)',
          strokeWidth: 1.5 * unitPx,
          title: (site) => `${site.id} (${site.name}): ${plural(site.objects, 'object')}, ${formatGiB(site.storedGiB)}`,
        }),
        [...siteDots, ...named].map((dot, index) => {
          const font =
            index < siteDots.length
              ? { fill: 'var(--ink)', fontSize, fontWeight: 600 }
              : { fill: 'var(--quiet)', fontSize: 11 };
          const offset = offsets[index];
          return offset && Plot.text([dot], { ...at, ...offset, ...font, text: 'text', stroke: 'var(--card)' });
        }),
      ],
    };
  };
}

export function mapLegend({ flows }: Plan): string[] {
  const misses = flows.length > 0 ? ['→ Bytes between sites on misses'] : [];
  return ['■ Site', '● Audience, sized by egress', '— To its entry', ...misses];
}

/** The map as an SVG file. */
export function renderMapSvg(plan: Plan): string {
  const legend = Plot.text([mapLegend(plan).join('\n')], {
    frameAnchor: 'bottom-left',
    dx: 16,
    dy: -16,
    lineHeight: 1.4,
    fill: 'var(--quiet)',
    stroke: 'var(--card)',
  });
  return standaloneSvg((widthPx) => {
    const map = mapChart(plan)(widthPx);
    return { ...map, marks: [map.marks, legend] };
  });
}
