import { rmSync, symlinkSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { MiB } from '../../base/units.js';
import { tlsClientOptions } from '../../transfer-agent/credentials/credentials.js';
import { A, B, C, counted, D, E, eventually, get, noise, open, routeOf, slowLink, testRig } from './support.js';

const NO_CACHE = { cacheMiB: 0 };

test('five sites: a faster two-hop route, then a dead holder, then a dead controller', async () => {
  const rig = await testRig([A, B, C, D, E], { controller: true, frontDoor: true });
  const objects = {
    film: { content: noise(300_000), holders: [C, D, E] },
    page: { content: noise(5000), holders: [A, E] },
  };
  // A reaches C in 900 ms, or in 20 + 20 through B. D is 300 ms away and E 600, by any route.
  const rttMs = [
    [0, 20, 900, 300, 600],
    [20, 0, 20, 900, 900],
    [900, 20, 0, 900, 900],
    [300, 900, 900, 0, 900],
    [600, 900, 900, 900, 0],
  ];
  await rig.deploy(objects, { rttMs, emulateLatency: true, serving: NO_CACHE });
  const { controller, frontDoor } = rig;
  const film = async () => {
    const answer = await get(frontDoor.url, '/film');
    expect(answer.body.equals(objects.film.content)).toBe(true);
    return answer;
  };
  const receivedBytes = () => Promise.all([A, B].map((site) => counted(rig.site(site), 'peer_received_bytes')));
  const expectAllServed = (sites) =>
    Promise.all(
      sites.flatMap((site) =>
        Object.entries(objects).map(async ([path, { content }]) => {
          expect((await get(rig.site(site).url, `/${path}`)).body.equals(content)).toBe(true);
        }),
      ),
    );

  await eventually(async () => expect((await rig.site(A).control.status()).controllerConnected).toBe(true));
  // A busy machine can make a site look dead for a moment. So routes are waited for.
  await eventually(async () => {
    const [before, startMs] = [await receivedBytes(), performance.now()];
    const { headers } = await film();
    expect(performance.now() - startMs).toBeGreaterThan(38);
    expect(headers['cache-status']).toBe(`${C}; hit, ${B}; fwd=uri-miss, ${A}; fwd=uri-miss`);
    expect(headers.via).toBe(`1.1 edgeplan (${C}), 1.1 edgeplan (${B}), 1.1 edgeplan (${A})`);
    expect(await receivedBytes()).toEqual(before.map((bytes) => bytes + 300_000));
    expect((await controller.control.routesTo('film', A)).routes.map(({ hops }) => hops)).toEqual([[B, C], [D], [E]]);
  });

  await rig.site(C).stop();
  await film();
  await eventually(async () => expect(routeOf(await get(frontDoor.url, '/film'))).toEqual([A, D]));
  await expectAllServed([A, B, D, E]);
  await eventually(async () => {
    expect((await controller.control.routes()).sites.map(({ healthy }) => healthy)).toEqual([
      true,
      true,
      false,
      true,
      true,
    ]);
    expect((await rig.site(A).control.status()).table.flatMap(({ hops }) => hops)).not.toContain(C);
  });

  await controller.stop();
  await expectAllServed([A, B, D, E]);
  await rig.site(D).stop();
  await film();
  await eventually(async () => expect(routeOf(await get(frontDoor.url, '/film'))).toEqual([A, E]));
  await expectAllServed([A, B, E]);

  // With nothing on its disk, it learns the manifest and the state of the sites from those that are left.
  rmSync(controller.settings.dataFolder, { recursive: true });
  await Promise.all([controller.start(), rig.site(C).start()]);
  await eventually(async () => {
    expect((await controller.control.routes()).sites.map(({ healthy }) => healthy)).toEqual([
      true,
      true,
      true,
      false,
      true,
    ]);
    expect((await controller.control.routesTo('film', A)).routes.map(({ hops }) => hops)).toEqual([[B, C], [E]]);
    expect(routeOf(await film())).toEqual([A, B, C]);
  });
}, 180_000);

test('routes follow measured round trips, and leave a holder that goes silent', async () => {
  const rig = await testRig([A, B, C]);
  const content = noise(1000);
  const manifest = rig.manifest({ page: { content, holders: [B, C] } }, { emulateLatency: true, serving: NO_CACHE });
  rig.fill({ page: { content, holders: [B, C] } });
  manifest.rttMs = [
    [0, 5, 200],
    [5, 0, 900],
    [200, 900, 0],
  ];
  const [toB, toC] = await Promise.all([B, C].map((site) => slowLink(rig.site(site).ports.peerPort)));
  manifest.sites[1].nodes[0].peerPort = toB.port;
  manifest.sites[2].nodes[0].peerPort = toC.port;
  await rig.publish(manifest);
  const { url, control } = rig.site(A);
  expect(routeOf(await get(url, '/page'))).toEqual([A, B]);

  toB.delayMs = 600;
  await eventually(async () => {
    const { detours, links } = await control.status();
    expect([detours, links[B] >= 600]).toEqual([[`${C} in place of ${B}`], true]);
    expect(routeOf(await get(url, '/page'))).toEqual([A, C]);
  });

  // Its connections stay open, so only the probes can tell.
  toC.held = true;
  const answer = await get(url, '/page');
  expect([answer.body, routeOf(answer)]).toEqual([content, [A, B]]);
  expect((await control.status()).links[C]).toBeNull();
}, 120_000);

test('a download outlives the node, and then the site, that it was coming from', async () => {
  const rig = await testRig([A, B, C]);
  const content = noise(96 * MiB);
  const twin = await rig.addSite(B);
  rmSync(twin.storeFolder, { recursive: true });
  symlinkSync(rig.site(B).storeFolder, twin.storeFolder);
  await twin.stop();
  await twin.start();
  const sites = [A, B, C].map((id) => ({ id, nodes: [rig.site(id).siteNode, ...(id === B ? [twin.siteNode] : [])] }));
  await rig.deploy(
    { big: { content, holders: [B, C] }, only: { content: noise(10), holders: [B] } },
    { sites, serving: NO_CACHE },
  );
  const { url } = rig.site(A);

  const download = await open(url, '/big');
  expect(routeOf(download)).toEqual([A, B]);
  for (const node of [twin, rig.site(B)]) {
    await node.stop();
    expect((await get(url, '/only')).status).toBe(200);
    await node.start();
  }
  await Promise.all([twin.stop(), rig.site(B).stop()]);
  expect((await buffer(download)).equals(content)).toBe(true);
  expect(await counted(rig.site(A), 'peer_received_bytes')).toBe(content.length + 20);
  expect((await get(url, '/only')).status).toBe(502);

  const cut = await open(url, '/big');
  await rig.site(C).stop();
  await expect(buffer(cut)).rejects.toThrow('aborted');

  const peerUrl = `https://127.0.0.1:${rig.site(A).ports.peerPort}`;
  const looping = { ...tlsClientOptions(rig.operator), headers: { 'edgeplan-route': `${B},${A}` } };
  expect((await get(peerUrl, `/v1/variants/${'0'.repeat(32)}/br`, looping)).status).toBe(508);
  expect((await get(peerUrl, '/v1/objects/manifest', tlsClientOptions(rig.operator))).status).toBe(400);
}, 120_000);
