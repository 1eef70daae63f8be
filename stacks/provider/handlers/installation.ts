import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { messageOf } from '../../../base/errors.js';
import type { Operation } from '../../rollout/operation.js';
import { UNREACHABLE_ADVICE } from '../../rollout/unreachable.js';
import { archOf } from '../../service/node-runtime.js';
import { isSilent, SshFailure } from '../../ssh/failure.js';
import { type Facts, inspect } from '../../ssh/inspect.js';
import { install } from '../../ssh/install.js';
import { makeRelease, type Release, releaseInputs } from '../../ssh/release.js';
import { login } from '../../ssh/ssh.js';
import { volume } from '../../ssh/volume.js';
import type { Handler } from './handler.js';

const RETRY_MS = 1000;

const inputs = releaseInputs.extend({
  login,
  owner: z.object({ stack: z.string(), site: z.string(), claim: z.string() }),
  volume: volume.optional(),
  bootSeconds: z.number(),
  skipUnreachable: z.boolean().optional(),
});
const outputs = z.object({
  release: z.string(),
  /** The size that the volume's file system was last grown to. */
  volumeGB: z.number().optional(),
});
type Inputs = z.infer<typeof inputs>;

/** Deleting it does nothing: a rented VM goes as a whole, and an own machine is cleaned by its `Machine`. */
export const installationHandler: Handler<Inputs, z.infer<typeof outputs>> = {
  inputs,
  outputs,
  // The machine, not the state, says what is installed. The release covers the settings and the secrets.
  async compare(old, next) {
    if (!isDeepStrictEqual([old.owner, old.volumeGB], [next.owner, next.volume?.sizeGB])) return 'update';
    const facts = await inspect(next.login).catch(() => undefined);
    if (!facts?.isRunning || !isDeepStrictEqual(facts.owner, next.owner)) return 'update';
    const { id } = await releaseFor(next, facts);
    return id === facts.release && id === old.release ? 'same' : 'update';
  },
  async apply(next, old, operation) {
    const { owner, volume } = next;
    const name = `${owner.site} (${next.login.destination})`;
    const hasServed = old !== undefined && old.owner.claim === owner.claim;
    try {
      const facts = await logIn(next, hasServed ? 0 : next.bootSeconds, operation);
      const release = await releaseFor(next, facts);
      operation.status(`Installing on ${name}`);
      const installation = { owner, release, hasRuntime: facts.runtime === release.runtime.id, volume };
      for (const note of await install(next.login, installation, operation.signal)) operation.warn(`${name} ${note}`);
      return { release: release.id, volumeGB: volume?.sizeGB };
    } catch (error) {
      const mayBeSkipped = hasServed && isSilent(error);
      // The rollout warns of it, unless only its SSH port is out of reach.
      if (mayBeSkipped && next.skipUnreachable) {
        operation.warn(`${name} ${messageOf(error)} It keeps the release that it has.`);
        return outputs.parse(old);
      }
      const problem = error instanceof SshFailure ? `${name} ${error.message}` : `${name}: ${messageOf(error)}`;
      throw new Error(mayBeSkipped ? `${problem} ${UNREACHABLE_ADVICE}` : problem, { cause: error });
    }
  },
};

/** Until a new VM has read its user data, it may show another host key or refuse the login. */
async function logIn({ login, owner }: Inputs, seconds: number, { status, signal }: Operation): Promise<Facts> {
  const deadlineMs = Date.now() + seconds * 1000;
  if (seconds > 0) status(`Waiting for a VM of ${owner.site} to boot`);
  for (;;) {
    try {
      return await inspect(login);
    } catch (error) {
      if (Date.now() >= deadlineMs) throw error;
      await sleep(RETRY_MS, undefined, { signal });
    }
  }
}

function releaseFor(next: Inputs, { machine }: Facts): Promise<Release> {
  const arch = archOf(machine);
  if (!arch) throw new Error(`edgeplan has no Node.js for ${machine}.`);
  return makeRelease(next, arch);
}
