import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { toLine } from '../../base/lines.js';
import { checkSeal, provesSerial, sealed } from '../../delivery/manifest/seal.js';
import { createAuthority, issueCredentials } from '../../transfer-agent/credentials/credentials.js';

const authority = await createAuthority();
const operator = await issueCredentials(authority, 'operator');
const manifest = { serial: 7, entries: { DE: 'own:a' }, objects: [{ path: 'naïve' }, { path: 'b' }] };
const textOf = ({ objects, ...head }) => [head, ...objects].map(toLine).join('');
const check = (lines) => text(checkSeal(Readable.from([Buffer.from(lines)]), authority.cert, 'operator'));

test("the operator's manifest passes unchanged", async () => {
  const lines = textOf(sealed(manifest, operator));
  expect(await check(lines)).toBe(lines);
});

test.each([
  ['another serial', (lines) => lines.replace('"serial":7', '"serial":8')],
  ['another object', (lines) => lines.replace('"b"', '"c"')],
  ['a missing object', (lines) => lines.replace('{"path":"b"}\n', '')],
  ['no seal', () => textOf(manifest)],
  ["a site's seal", async () => textOf(sealed(manifest, await issueCredentials(authority, 'own:a')))],
  [
    "another stack's",
    async () => textOf(sealed(manifest, await issueCredentials(await createAuthority(), 'operator'))),
  ],
])('a manifest with %s is refused', async (_, change) => {
  await expect(check(await change(textOf(sealed(manifest, operator))))).rejects.toThrow(/seal/);
});

test('a seal proves its own serial and no other', async () => {
  const proves = ({ seal }, serial) => provesSerial(seal, serial, authority.cert, 'operator');
  const bySite = sealed(manifest, await issueCredentials(authority, 'own:a'));
  expect([7, 8].map((serial) => proves(sealed(manifest, operator), serial))).toEqual([true, false]);
  expect(proves(bySite, 7)).toBe(false);
});
