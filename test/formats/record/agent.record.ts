import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { tempFolder } from '../../support/files.js';
import { recordExchange } from '../support/exchange.js';
import { openRelease, save } from './release.js';

test("the agent's credentials, and an exchange over each transport", async () => {
  const release = openRelease();
  const folder = tempFolder();
  await release.json(folder, 'agent', 'keygen', 'keys');
  const credentials = {};
  for (const role of ['sender', 'receiver']) {
    const text = readFileSync(join(folder, `keys/${role}.json`));
    save(`agent-keys/${role}.json`, text);
    credentials[role] = JSON.parse(text);
  }
  const [api, { FrameParser }] = await Promise.all([release.load('index.js'), release.load('frames.js')]);
  for (const transport of ['udp', 'tcp']) {
    const exchange = await recordExchange(api, credentials, transport);
    const decode = (frame) => [...new FrameParser().push(Buffer.from(frame, 'base64'))];
    save(`exchange-${transport}.json`, { ...exchange, receiverMessages: exchange.receiverFrames.flatMap(decode) });
  }
});
