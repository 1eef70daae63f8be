import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { edgeplan } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { combinedLine, inspectText, refusal, sizesOf, workloadOf } from './support.js';

const SIZES = { 'site/a b+c.bin': 1536, 'site/é.txt': 10 };
const AWS = `2026-01-02 03:04:05          0 site/
2026-01-02 03:04:05       1536 site/a b+c.bin
2026-01-02 03:04:05         10 site/é.txt
`;
const INVENTORY =
  '"media","site/a+b%2Bc.bin","1536","2026-01-02T03:04:05.000Z"\n"media","site/%C3%A9.txt","10","2026-01-02T03:04:05.000Z"\n';
const VERSIONED = `"media","site/a+b%2Bc.bin","v2","true","false","1536"
"media","site/a+b%2Bc.bin","v1","false","false","999"
"media","site/gone","v1","true","true",""
"media","site/%C3%A9.txt","","true","false","10"
`;
const records = (path, size) => Object.entries(SIZES).map(([key, value]) => ({ [path]: key, [size]: value }));

test.for([
  ['aws-s3-ls', AWS],
  [
    'aws-s3-ls',
    `$ aws s3 ls\n${AWS.replace('   1536', '1.5 KiB').replace('  10', '10 Bytes')}\nTotal Objects: 3\n   Total Size: 1.5 KiB\n`,
  ],
  [
    'gsutil-ls',
    `gs://media/site/:
  1.5 KiB  2026-01-02T03:04:05Z  gs://media/site/a b+c.bin
       10  2026-01-02T03:04:05Z  gs://media/site/é.txt#1700000000  metageneration=1
TOTAL: 2 objects, 1546 bytes (1.51 KiB)`,
  ],
  ['s3-inventory', gzipSync(INVENTORY)],
  ['s3-inventory', VERSIONED],
  [
    'rclone-lsjson',
    JSON.stringify([{ Path: 'site', Name: 'site', Size: -1, IsDir: true }, ...records('Path', 'Size')]),
  ],
  ['json', JSON.stringify({ Contents: records('Key', 'Size'), RequestCharged: null }, null, 4)],
  ['json', JSON.stringify(SIZES)],
])('reads %s (%#)', async ([format, listing]) => {
  expect(sizesOf(await workloadOf('catalog: c', { c: listing }))).toEqual(SIZES);
  expect(await inspectText(listing)).toMatchObject({ kind: 'catalog', format, objects: 2, bytes: 1546, notes: [] });
});

test('an inventory manifest leads to its data files', async () => {
  const manifest = (fileFormat, ...keys) =>
    JSON.stringify({
      fileFormat,
      fileSchema: 'Bucket, Key, Size, LastModifiedDate',
      files: keys.map((key) => ({ key })),
    });
  const [first, second] = INVENTORY.split('\n');
  const load = (text) =>
    workloadOf('catalog: day/manifest.json', {
      'day/manifest.json': text,
      'data/1.gz': gzipSync(first),
      'day/2.gz': gzipSync(second),
    });
  expect(sizesOf(await load(manifest('CSV', 'x/data/1.gz', 'x/data/2.gz')))).toEqual(SIZES);
  expect(await refusal(load(manifest('CSV', 'x/data/1.gz', 'x/data/3.gz')))).toMatch(
    /data file 3.gz, which is missing/,
  );
  expect(await refusal(load(manifest('ORC', 'x/data/1.gz')))).toMatch(/Set its output format to CSV or Parquet/);
});

test("a listing's keys lose the origin's prefix", async () => {
  const workload = await workloadOf('catalog: c\norigin: { path: s3://media/site }', {
    c: `${AWS}2026-01-02 03:04:05 5 other\n`,
  });
  expect(sizesOf(workload)).toEqual({ 'a b+c.bin': 1536, 'é.txt': 10 });
  expect(workload.notes[1]).toMatch(/1 outside the origin's prefix site\//);
});

test('an incomplete listing says so, and a broken one is refused', async () => {
  expect((await inspectText(`     PRE videos/\n${AWS}`)).notes).toEqual([expect.stringContaining('--recursive')]);
  expect((await inspectText(`${AWS}Total Objects: 9\n`)).notes).toEqual([expect.stringContaining('3 of 9 objects')]);
  expect(await refusal(inspectText(`${AWS}An error occurred (ExpiredToken)\n`))).toMatch(/input:4: /);
});

test('edgeplan inspect prints text, JSON and errors', async () => {
  const cwd = tempFolder({
    'ls.txt': AWS,
    'logs/a.log': combinedLine({ path: '/a' }),
    'content/x.bin': 'abc',
    'notes.md': 'Hello',
  });
  const one = await edgeplan(['inspect', 'ls.txt', '--json'], { cwd });
  expect(JSON.parse(one.stdout)).toMatchObject({ format: 'aws-s3-ls', objects: 2, bytes: 1546 });
  const { stdout } = await edgeplan(['inspect', 'logs', join(cwd, 'content')], { cwd });
  expect(stdout).toMatch(/^logs: an access log \(combined\)\n {2}Objects +1\n {2}Requests +1\n/);
  expect(stdout).toMatch(/content: a catalog \(folder\)\n {2}Objects +1\n {2}Size +3 B/);
  const bad = await edgeplan(['inspect', 'notes.md'], { cwd });
  expect(bad).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^error: notes.md is not a known log or listing.*\n$/),
  });
});
