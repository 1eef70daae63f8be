import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { z } from 'zod';
import { messageOf } from '../../base/errors.js';
import { type AcmeRecord, acmeRecord } from '../admin-api/acme.js';
import { log } from '../node/log.js';
import { HOUR_MS, lifeOf } from './schedule.js';

const VERSION = 1;
const stored = acmeRecord.extend({ version: z.literal(VERSION) });

/** This node's copy of the record that all share, kept across restarts. Only the service's user can read it. */
export class RecordFile {
  current: AcmeRecord = {};
  readonly #file: string;

  constructor(dataFolder: string) {
    this.#file = join(dataFolder, 'acme.json');
    try {
      if (existsSync(this.#file)) this.#take(stored.parse(JSON.parse(readFileSync(this.#file, 'utf8'))));
    } catch {
      // The parser's own message would quote the key.
      log(`${this.#file} is damaged, or is from another version of edgeplan. It is ignored.`);
    }
  }

  /** Takes the later certificate and the later failure. Returns whether either was news. */
  merge(other: AcmeRecord): boolean {
    if (!this.#take(other)) return false;
    try {
      writeFileSync(`${this.#file}.new`, JSON.stringify({ version: VERSION, ...this.current }), {
        mode: 0o600,
        flush: true,
      });
      renameSync(`${this.#file}.new`, this.#file);
    } catch (error) {
      log(`The certificate is in use, but could not be saved: ${messageOf(error)}`);
    }
    return true;
  }

  #take({ certificate, failure }: AcmeRecord): boolean {
    const before = this.current;
    // A time far ahead would shut out every later one.
    const isLater = (next: { atMs: number }, own?: { atMs: number }): boolean =>
      next.atMs > (own?.atMs ?? 0) && next.atMs < Date.now() + HOUR_MS;
    if (certificate && isLater(certificate, before.certificate)) {
      // Throws for what is not a pair, before any edge is asked to present it.
      createSecureContext({ cert: certificate.cert, key: certificate.key });
      lifeOf(certificate.cert);
      this.current = { ...this.current, certificate };
    }
    if (failure && isLater(failure, before.failure)) this.current = { ...this.current, failure };
    return this.current !== before;
  }
}
