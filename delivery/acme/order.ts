/** One order at the authority. This file is loaded only by the node that places it. */
import { existsSync } from 'node:fs';
import { readFile, rename, writeFile } from 'node:fs/promises';
import { type Authorization, axios, Client, crypto, type Order } from 'acme-client';
import pMap from 'p-map';
import { messageOf } from '../../base/errors.js';
import type { Challenge } from '../admin-api/acme.js';
import type { Certificate } from '../http/public-server.js';
import type { AcmeSettings } from '../manifest/manifest.js';
import { missingNames } from './schedule.js';

/** About a minute in all, for a challenge or an order to be settled. */
const POLLING = { backoffAttempts: 16, backoffMin: 250, backoffMax: 5000 };
const PARALLEL_CHALLENGES = 8;

// The library's own retries can sleep for hours, and lose the cause of a network error. The keeper retries instead.
axios.interceptors.request.clear();
axios.interceptors.response.clear();
axios.defaults.timeout = 30_000;

export interface OrderRequest {
  settings: AcmeSettings;
  accountKeyFile: string;
  names: string[];
  /** Resolves once every node that can be reached answers this challenge. */
  publish(challenge: Challenge): Promise<void>;
  /** Whether to order again, for the names that are left after some have failed. */
  settlesFor(names: string[]): boolean;
}

/** With both, the certificate lacks the names that `problem` tells of. */
export interface Outcome {
  certificate?: Certificate;
  problem?: string;
}

export async function orderCertificate(request: OrderRequest): Promise<Outcome> {
  const { directory, email } = request.settings;
  const problems: string[] = [];
  try {
    const client = new Client({
      directoryUrl: directory,
      accountKey: await accountKey(request.accountKeyFile),
      ...POLLING,
    });
    await client.createAccount({ termsOfServiceAgreed: true, contact: email ? [`mailto:${email}`] : [] });
    for (let { names } = request; ; ) {
      const order = await client.createOrder({ identifiers: names.map((value) => ({ type: 'dns', value })) });
      const failed = await failedNames(client, order, request.publish);
      if (failed.size === 0)
        return { certificate: await finish(client, order, names), problem: problems.join('; ') || undefined };
      problems.push(...[...failed].map(([name, reason]) => `${name}: ${reason}`));
      const left = names.filter((name) => !failed.has(name));
      if (left.length === names.length || !request.settlesFor(left)) break;
      names = left;
    }
  } catch (error) {
    problems.push(`${directory}: ${messageOf(error)}`);
  }
  return { problem: problems.join('; ') };
}

/** Each node has an account of its own, so that this key never travels. */
async function accountKey(file: string): Promise<Buffer> {
  if (!existsSync(file)) {
    await writeFile(`${file}.new`, await crypto.createPrivateEcdsaKey(), { mode: 0o600, flush: true });
    await rename(`${file}.new`, file);
  }
  return readFile(file);
}

/** Proves each name of the order, and gives the reason for those that fail. */
async function failedNames(
  client: Client,
  order: Order,
  publish: OrderRequest['publish'],
): Promise<Map<string, string>> {
  const failed = new Map<string, string>();
  const prove = async ({ identifier, challenges }: Authorization): Promise<void> => {
    try {
      const offered = challenges.find(({ type }) => type === 'http-01');
      if (!offered) throw new Error('The authority offers no http-01 challenge.');
      await publish({ token: offered.token, answer: await client.getChallengeKeyAuthorization(offered) });
      await client.completeChallenge(offered);
      await client.waitForValidStatus(offered);
    } catch (error) {
      failed.set(identifier.value, messageOf(error));
    }
  };
  const unproven = (await client.getAuthorizations(order)).filter(({ status }) => status !== 'valid');
  await pMap(unproven, prove, { concurrency: PARALLEL_CHALLENGES });
  return failed;
}

async function finish(client: Client, order: Order, names: string[]): Promise<Certificate> {
  const [key, request] = await crypto.createCsr({ altNames: names }, await crypto.createPrivateEcdsaKey());
  await client.waitForValidStatus(order);
  const cert = await client.getCertificate(await client.finalizeOrder(order, request));
  const missing = missingNames(cert, names);
  if (missing.length > 0) throw new Error(`The certificate that was issued lacks ${missing.join(', ')}.`);
  return { cert, key: key.toString() };
}
