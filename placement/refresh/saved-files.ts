/** Replies of the providers' price APIs that the user saved, for a machine that cannot reach them. */

import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { z } from 'zod';
import { UserError } from '../../base/errors.js';
import { printable } from '../../base/format.js';
import { readJsonFile } from '../../base/json-file.js';
import { displayPath, unreadable } from '../../base/text-file.js';
import { MiB } from '../../base/units.js';
import type { Snapshot } from '../prices/snapshot.js';
import { describeFailure } from '../providers/common/download.js';
import type { Quotes, SavedFile, SavedReplies } from '../providers/common/feed.js';
import { NotListed } from '../providers/common/quote.js';
import { providers } from '../providers/registry.js';
import type { PriceKey } from '../tariff/price-key.js';
import { keysOf } from './scope.js';

const ROLE = 'a saved price list';

export async function openSavedFile(path: string): Promise<SavedFile> {
  const start = await buffer(createReadStream(path, { end: 4095 })).catch((error: unknown) => {
    throw unreadable(path, ROLE, error);
  });
  const savedOn = new Date(Math.min((await stat(path)).mtimeMs, Date.now())).toISOString().slice(0, 10);
  let parsed: Promise<unknown> | undefined;
  return {
    path,
    start,
    savedOn,
    json: () => (parsed ??= readJsonFile(path, ROLE, z.unknown(), { limitBytes: 256 * MiB })),
  };
}

async function offer(file: SavedFile, readers: SavedReplies[]): Promise<void> {
  for (const reader of readers) if (await reader.read(file)) return;
  const message: unknown = Object(await file.json()).error?.message;
  if (message) throw new Error(`it holds an error, not prices: ${message}`);
  throw new Error("it is not an AWS offer file, or a reply of any provider's price API");
}

/** Only the prices that the files hold. */
export async function savedQuotes(keys: PriceKey[], snapshot: Snapshot, files: readonly string[]): Promise<Quotes> {
  const readers = providers().flatMap((provider) => provider.feed?.saved(keysOf(provider, keys), snapshot) ?? []);
  for (const path of files) {
    await offer(await openSavedFile(path), readers).catch((error: unknown) => {
      if (error instanceof UserError) throw error;
      throw new UserError(printable(`Cannot use ${displayPath(path)} as ${ROLE}: ${describeFailure(error)}.`));
    });
  }
  const quotes = readers.flatMap((reader) => [...reader.quotes()]);
  return new Map(quotes.filter(([, quote]) => !(quote instanceof NotListed)));
}
