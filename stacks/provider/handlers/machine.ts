import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { messageOf } from '../../../base/errors.js';
import { address } from '../../../delivery/manifest/manifest.js';
import { HOME } from '../../service/unit.js';
import { SshFailure } from '../../ssh/failure.js';
import { uninstallScript } from '../../ssh/install.js';
import { generateKey } from '../../ssh/keys.js';
import { knock } from '../../ssh/knock.js';
import { runScript } from '../../ssh/ssh.js';
import type { Handler } from './handler.js';

const machineInputs = z.object({ site: z.string(), destination: z.string(), control: address });
const machineOutputs = z.object({ claim: z.string() });

export const machineHandler: Handler<z.infer<typeof machineInputs>, z.infer<typeof machineOutputs>> = {
  inputs: machineInputs,
  outputs: machineOutputs,
  // Another login may lead to another machine. Where it leads to the same, the new claim keeps that from being cleaned.
  compare(old, next) {
    if (old.destination !== next.destination) return 'replace';
    return old.control.host === next.control.host ? 'same' : 'update';
  },
  apply: async (_next, old) => ({ claim: old?.claim ?? randomUUID() }),
  async remove({ site, destination, control, claim }, { status, warn, signal }) {
    status(`Cleaning ${site}`);
    try {
      await runScript({ destination }, uninstallScript(claim), { signal });
    } catch (error) {
      const problem = `${site} ${messageOf(error)}`;
      const byHand = `run \`sudo ${HOME}/uninstall\` on it`;
      // A machine that is dead, reinstalled or someone else's by now must not keep the stack from going on.
      const hasNoLogin = error instanceof SshFailure && error.kind !== 'failed';
      if (!hasNoLogin || (await knock(control.host, control.port)) === 'open') {
        throw new Error(`${problem} It was not cleaned. Mend that or ${byHand}, and run this again.`, { cause: error });
      }
      warn(`${problem} It has left the stack, but was not cleaned. If it comes back, ${byHand}.`);
    }
  },
};

const keyOutputs = z.object({ publicKey: z.string(), privateKey: z.string() });

export const sshKeyHandler: Handler<object, z.infer<typeof keyOutputs>> = {
  inputs: z.object({}),
  outputs: keyOutputs,
  secretOutputs: ['privateKey'],
  compare: () => 'same',
  apply: async (_next, old) => (old ? keyOutputs.parse(old) : generateKey()),
};
