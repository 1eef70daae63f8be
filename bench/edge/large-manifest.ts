import { setTimeout as sleep } from 'node:timers/promises';
import { formatCount } from '../../base/format.js';
import { sha256Of } from '../../base/sha256.js';
import type { Rig } from './rig.js';

const SITE = 'aws:bench-1';
const OBJECTS = 1_000_000;

/** Switches a site to a million objects while a client keeps asking it for one. */
export async function largeManifest(rig: Rig): Promise<string[]> {
  const site = await rig.addSite(SITE);
  const manifest = await rig.deploy({ page: { content: Buffer.from('page'), holders: [SITE] } });
  // Placed elsewhere, or the site would set about restoring a million copies.
  const model = { ...manifest.objects[0], holders: manifest.siteSets.push(['aws:elsewhere-1']) - 1 };
  for (let n = 1; n < OBJECTS; n++) {
    const sha256 = sha256Of(`${n}`);
    manifest.objects.push({ ...model, path: `library/${n % 997}/object-${n}.bin`, key: sha256.slice(32), sha256 });
  }
  const head = async (path: string, expected = 200): Promise<void> => {
    const { status } = await fetch(`${site.url}/${path}`, { method: 'HEAD' });
    if (status !== expected) throw new Error(`${path} was answered with ${status}.`);
  };
  await head('page');

  const startMs = performance.now();
  let switchMs: number | undefined;
  const switching = site.control.putManifest(manifest).finally(() => {
    switchMs = performance.now() - startMs;
  });
  switching.catch(() => {});
  let slowestMs = 0;
  while (switchMs === undefined) {
    const askedMs = performance.now();
    await head('page');
    slowestMs = Math.max(slowestMs, performance.now() - askedMs);
    await sleep(20);
  }
  await switching;
  // Its holder does not exist. A path that the site did not know would get 404.
  await head(manifest.objects[OBJECTS - 1].path, 502);
  const { residentBytes } = await site.control.status();
  const measured = `${(switchMs / 1000).toFixed(1)} s; slowest answer meanwhile ${formatCount(slowestMs)} ms; ${formatCount(residentBytes / 1e6)} MB after`;
  return ['Switch to a manifest of 1,000,000 objects', measured, '', ''];
}
