/** What a certificate of the stack's own authority can and cannot do at the stack's nodes. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent } from 'node:https';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { toLine } from '../../base/lines.js';
import { keyFor } from '../../bench/edge/rig.js';
import { connect } from '../../delivery/admin-api/client.js';
import { requestUpgrade } from '../../delivery/http/upgrade.js';
import { identityOf } from '../../delivery/manifest/variants.js';
import { objectRequest, PING_PROTOCOL } from '../../delivery/peers/protocol.js';
import { SESSION_PROTOCOL } from '../../delivery/routes/messages.js';
import { identityAt } from '../../delivery/trust/identity.js';
import { issueCredentials, tlsClientOptions } from '../../transfer-agent/credentials/credentials.js';
import { send } from '../../transfer-agent/sender/send.js';
import { pathSources } from '../../transfer-agent/sender/sources.js';
import { tempFolder } from '../support/files.js';
import { A, B, C, eventually, get, noise, testRig } from './support.js';

const content = noise(1000);
const OBJECTS = { page: { content, holders: [A], allowedSites: [A] } };
const credentialsOf = (node) => JSON.parse(readFileSync(node.settings.credentials.path, 'utf8'));
const memberOf = async (rig, site, more = {}) => {
  const { address } = rig.site(site);
  return { ...(await identityAt(address, rig.operator)), address, ...more };
};
const sendTo = async (node, credentials, name) => {
  const to = { host: '127.0.0.1', port: node.ports.agentPort };
  return send({ objects: (await pathSources(tempFolder({ [name]: content }))).objects, to, credentials });
};

/** Whether each of a site's ports serves these credentials. Requests for content stay on one connection. */
function caller(node, credentials, manifest) {
  const tls = tlsClientOptions(credentials);
  const agent = new Agent({ ...tls, keepAlive: true });
  onTestFinished(() => agent.destroy());
  const works = (attempt) =>
    attempt.then(
      () => true,
      () => false,
    );
  const upgrade = (port, protocol) =>
    requestUpgrade({ host: '127.0.0.1', port }, tls, protocol, 10_000).then((socket) => socket.destroy());
  const { path, headers } = objectRequest(identityOf(manifest.objects[0]), { start: 0, end: 9 });
  return async () => ({
    content: (await get(`https://127.0.0.1:${node.ports.peerPort}`, path, { agent, headers })).status === 200,
    ping: await works(upgrade(node.ports.peerPort, PING_PROTOCOL)),
    manifest: await works(connect(node.address, credentials).manifest()),
    controller: await works(upgrade(node.ports.controlPort, SESSION_PROTOCOL)),
    agent: await works(sendTo(node, credentials, keyFor('page', content))),
  });
}
const all = (value) => ({ content: value, ping: value, manifest: value, controller: value, agent: value });

test('a node reports only for itself, and cannot hand the controller or another site a manifest', async () => {
  const rig = await testRig([A, B], { controller: true });
  const manifest = await rig.deploy(OBJECTS);
  const credentials = credentialsOf(rig.site(B));
  const report = async (site, more = {}) => {
    const socket = await requestUpgrade(
      rig.controller.address,
      tlsClientOptions(credentials),
      SESSION_PROTOCOL,
      60_000,
    );
    onTestFinished(() => void socket.destroy());
    socket.write(toLine({ site, serial: 1, controlAddresses: [], links: { [A]: 1, [B]: 1 }, ...more }));
    return socket.resume();
  };
  const links = async () => (await rig.controller.control.routes()).sites.map((site) => site.links);

  await once(await report(A), 'close');
  await eventually(async () => expect(await links()).toEqual([{ [B]: 50 }, { [A]: 50 }]));
  expect(rig.controller.output).toContain(`${B} may not report for ${A}`);

  await rig.site(B).control.putManifest({ ...manifest, serial: 99 });
  await report(B, { serial: 99, controlAddresses: [rig.site(B).address] });
  await eventually(async () => expect(await links()).toEqual([{ [B]: 50 }, { [A]: 1 }]));
  const stored = () => readFileSync(join(rig.site(A).storeFolder, 'manifest'));
  const before = stored();
  await expect(sendTo(rig.site(A), credentials, 'manifest')).rejects.toThrow('only content');
  expect([stored(), (await rig.controller.control.health()).serial]).toEqual([before, manifest.serial]);
});

test('a site is trusted from its announcement until it is gone, and its name does not bring it back', async () => {
  const rig = await testRig([A, B]);
  const [a, b] = await Promise.all([A, B].map((site) => memberOf(rig, site)));
  const alone = { sites: [{ id: A, nodes: [rig.site(A).siteNode] }] };
  const manifest = await rig.deploy(OBJECTS, { ...alone, members: [a] });
  const asB = caller(rig.site(A), credentialsOf(rig.site(B)), manifest);
  expect(await asB()).toEqual(all(false));
  await expect(connect(rig.site(B).address, credentialsOf(rig.site(A))).announce([a])).rejects.toThrow('operator');
  await rig.site(A).control.announce([a, b]);
  expect(await asB()).toEqual(all(true));

  await rig.deploy(OBJECTS, { members: [a, b] });
  expect(await caller(rig.site(A), await issueCredentials(rig.authority, B), manifest)()).toEqual(all(false));

  // Clients reach a site that is leaving until it is deleted, even after its holder has restarted.
  await rig.deploy(OBJECTS, { ...alone, members: [a, { ...b, leavesMs: Date.now() + 3_600_000 }] });
  expect((await get(rig.site(B).url, '/page')).status).toBe(200);
  await rig.site(A).stop();
  await rig.site(A).start();
  await eventually(async () => expect(await asB()).toEqual(all(true)));
  await rig.site(B).stop();
  await eventually(async () => expect(await asB()).toEqual(all(false)));
});

test('a site that has left and keeps running is refused at its deadline, and is not fetched from', async () => {
  const rig = await testRig([A, C]);
  const [a, c] = await Promise.all([A, C].map((site) => memberOf(rig, site)));
  const objects = { ...OBJECTS, theirs: { content: noise(5), holders: [C] } };
  const manifest = await rig.deploy(objects, { members: [a, { ...c, leavesMs: Date.now() + 1000 }] });
  const asC = caller(rig.site(A), credentialsOf(rig.site(C)), manifest);
  await eventually(async () => expect(await asC()).toEqual(all(false)));
  expect((await get(rig.site(A).url, '/theirs')).status).toBe(502);
});
