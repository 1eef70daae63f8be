import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { Reader, type Response } from 'mmdb-lib';
import { UserError } from './errors.js';
import { displayPath, unreadable } from './text-file.js';

const MEMO_LIMIT = 50_000;

export type CountryOfAddress = (address: string) => string | undefined;

/** The record layouts of MaxMind and DB-IP (`country.iso_code`), and of IPinfo and ip-location-db. */
interface AddressRecord {
  country?: string | { iso_code?: string };
  country_code?: string;
  registered_country?: { iso_code?: string };
}

export function openIpDatabase(file: string): CountryOfAddress {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw unreadable(file, 'the IP database', error);
  }
  const orDamaged = <Result>(read: () => Result): Result => {
    try {
      return read();
    } catch (cause) {
      throw new UserError(`${displayPath(file)} is not a whole, unpacked .mmdb database.`, undefined, { cause });
    }
  };
  const records = new Map<string | number, unknown>();
  const cache = {
    get: (offset: string | number) => records.get(offset),
    set: (offset: string | number, record: unknown) => records.size < MEMO_LIMIT && records.set(offset, record),
  };
  const reader = orDamaged(() => new Reader<Response>(bytes, { cache }));

  return (client) => {
    const address = client.replace(/^::ffff:(?=\d+\.)/i, '');
    const family = isIP(address);
    if (family === 0 || family > reader.metadata.ipVersion) return undefined;
    const record = orDamaged(() => reader.get(address)) as AddressRecord | null;
    const country = typeof record?.country === 'string' ? record.country : record?.country?.iso_code;
    return record?.country_code ?? country ?? record?.registered_country?.iso_code;
  };
}
