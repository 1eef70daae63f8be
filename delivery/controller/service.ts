import { get } from 'node:https';
import { messageOf } from '../../base/errors.js';
import { type Credentials, tlsClientOptions } from '../../transfer-agent/credentials/credentials.js';
import { ManifestKeeper } from '../admin-api/manifest-keeper.js';
import { nodeRoutes } from '../admin-api/node-routes.js';
import { createControlServer } from '../admin-api/server.js';
import { responseTo } from '../http/exchange.js';
import { drain, listen } from '../http/server.js';
import { log } from '../node/log.js';
import type { RunningNode } from '../node/running-node.js';
import type { NodeSettings } from '../node/settings.js';
import type { Report } from '../routes/messages.js';
import { acceptSessions, controllerRoutes } from './admin-routes.js';
import { Controller } from './controller.js';

const PULL_SILENCE_MS = 30_000;

/** The controller as a process of its own. One that has lost its manifest takes it from a site. */
export async function startController(settings: NodeSettings, credentials: Credentials): Promise<RunningNode> {
  const manifests = new ManifestKeeper(settings.dataFolder);
  let pulling = false;

  async function catchUp({ serial, controlAddresses }: Report): Promise<void> {
    const isBehind = (): boolean => serial > (manifests.current?.head.serial ?? -Infinity);
    if (pulling || !isBehind()) return;
    pulling = true;
    for (const address of controlAddresses) {
      if (!isBehind()) break;
      const outgoing = get({
        ...tlsClientOptions(credentials),
        ...address,
        path: '/v1/manifest',
        timeout: PULL_SILENCE_MS,
      });
      outgoing.on('timeout', () => outgoing.destroy());
      await responseTo(outgoing)
        .then((text) => manifests.put(text, 'if-newer'))
        .catch((error: unknown) => log(`No manifest from ${address.host}:${address.port}: ${messageOf(error)}`));
      outgoing.destroy();
    }
    pulling = false;
  }

  const controller = new Controller(manifests, (report) => void catchUp(report));
  manifests.onSwitch = () => controller.dispatch();
  const server = createControlServer(credentials, {
    ...nodeRoutes(settings, manifests, () => 0),
    ...controllerRoutes(controller, manifests),
  });
  acceptSessions(server, controller);
  const controlPort = await listen(server, settings.host, settings.controlPort);
  return { ports: { controlPort }, drain: () => drain([server], () => false, 0) };
}
