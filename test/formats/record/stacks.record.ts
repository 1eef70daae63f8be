/** Deploys one small project as a local and as a cloud stack, and saves all that the release stored for them. */
import { execFileSync } from 'node:child_process';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { makeCloudProject } from '../../cloud/support/cloud-project.js';
import { download, killAll, processesUnder, until } from '../../stacks/support/project.js';
import { useEmulators } from '../../support/emulators.js';
import { tempFolder, writeFiles } from '../../support/files.js';
import { filesIn } from '../support/fixtures.js';
import { openRelease, save } from './release.js';

useEmulators();

const [US, EU] = ['aws:us-east-1', 'gcp:europe-west3'];
const domain = 'cdn.example.com';
const CONTENT = {
  'index.html': '<p>Hello from a release.</p>\n'.repeat(50),
  'empty.bin': '',
  'a folder/game #1.bin': Buffer.from(Array.from({ length: 600 }, (_, index) => index * 7)),
  'eu/only.txt': 'This stays in the EU.\n',
};
/** Histories, backups, logs and files that each run writes again. */
const NOT_STATE = /\.gitignore$|\/history\/|\.bak$|\/jobs\/|process\.log$|ready\.json$|\/Pulumi\..*yaml$/;

async function writeProject(release) {
  const demand = Object.keys(CONTENT).map((path) => `"${path}",${path.startsWith('eu/') ? 10 : 100_000}\n`);
  const folder = tempFolder({
    'demand.csv': ['path,requests\n', ...demand].join(''),
    'edgeplan.yaml': stringify({
      origin: { path: 'content', location: US },
      demand: ['demand.csv'],
      audience: { US: 50, DE: 30 },
      regions: { include: [US, EU] },
      latency: { maxMs: 80, coverage: 0.95 },
      rules: [{ match: 'eu/**', storeIn: ['EU'] }],
      domain,
    }),
  });
  writeFiles(join(folder, 'content'), CONTENT);
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 365000 -keyout tls.key -out tls.crt';
  const names = ['-subj', `/CN=${domain}`, '-addext', `subjectAltName=DNS:${domain}`];
  execFileSync('openssl', [...request.split(' '), ...names], { cwd: folder, stdio: 'ignore' });

  const { BUNDLED_SNAPSHOT, readSnapshot, writeSnapshot } = await release.load('snapshot-file.js');
  const snapshot = await readSnapshot(BUNDLED_SNAPSHOT);
  const kept = (byRegion) =>
    Object.fromEntries([US, 'aws:us-east-2', EU].flatMap((id) => (byRegion[id] ? [[id, byRegion[id]]] : [])));
  snapshot.regions = kept(snapshot.regions);
  for (const region of Object.values(snapshot.regions)) region.transferGiB &&= kept(region.transferGiB);
  await writeSnapshot(join(folder, 'edgeplan.prices.json'), snapshot);
  return folder;
}

async function recordLocal(json) {
  const outputs = await json('up', '--yes', '--emulate-latency');
  const paths = [...Object.keys(CONTENT), 'missing.txt'];
  for (const path of paths) await download(outputs.url, path);
  const headers = { 'Edgeplan-Audience': 'DE', Range: 'bytes=0-9' };
  await (await fetch(`${outputs.url}/index.html`, { headers })).arrayBuffer();
  await until(async () => (await json('logs')).length > paths.length, 'the requests are logged');
  save('local.json', { outputs, objects: await json('ls'), accessLog: await json('logs') });
}

/** Adds a large object of unknown hash, which a store keeps in another way, and then saves the whole bucket. */
async function recordBucket(release, settings) {
  const { url, region } = settings.store;
  const { openBucketStore } = await release.load('bucket-store.js');
  const store = await openBucketStore({ url, region, folder: tempFolder(), cacheBytes: 2 ** 26 });
  const large = Buffer.alloc(2 ** 23 + 1, 'large');
  await store.put('large', Readable.from([large]), { sizeBytes: large.length });
  const listed = await store.list();
  await store.close();

  const { protocol, host } = new URL(url);
  const scheme = protocol.slice(0, -1);
  const bucket = await openBucket(release, scheme, host, region);
  const objects = [];
  for await (const { key } of bucket.list('store/')) {
    const gzipped = gzipSync(await buffer((await bucket.get(key)).body)).toString('base64');
    objects.push({ key, metadata: (await bucket.head(key)).metadata, gzipped });
  }
  bucket.close();
  save(`bucket-${scheme}.json`, { settings, listed, objects });
}

async function openBucket(release, scheme, name, region) {
  if (scheme === 's3') return (await release.load('s3-bucket.js')).openS3Bucket(name, region);
  return (await release.load('gcs-bucket.js')).openGcsBucket(name);
}

/** Pulumi notes the line of code that declared each resource, by its path on this machine. Nothing reads that. */
const withoutPositions = (state) =>
  JSON.stringify(JSON.parse(state), (key, value) => (/^(sourcePosition|stackTrace)$/.test(key) ? undefined : value));

function saveProject(folder) {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'edgeplan');
  for (const [name, stored] of Object.entries(filesIn(folder))) {
    if (NOT_STATE.test(name)) continue;
    const kept = name.includes('.pulumi/stacks/') ? withoutPositions(stored) : stored;
    const text = kept.replaceAll(folder, '{{project}}').replaceAll(cache, '{{cache}}');
    // Git ignores `.edgeplan`.
    save(join('project', name.replace(/^\.edgeplan/, 'dot-edgeplan')), Buffer.from(text, 'latin1'));
  }
}

test('a project with a pinned snapshot, a local stack and a cloud stack', { timeout: 1_200_000 }, async (context) => {
  // Only for its stand-in cloud.
  const cloud = await makeCloudProject(context, {});
  const release = openRelease();
  const folder = await writeProject(release);
  onTestFinished(() => killAll(processesUnder(folder)));
  const json = (...args) => release.json(folder, ...args);

  const sheets = {};
  for (const id of [US, EU, 'route53', 'cloud-dns', 'cloudfront', 'cloud-cdn', 'cloud-storage']) {
    const { prices, sources } = await json('prices', 'show', id);
    sheets[id] = { prices, sources };
  }
  save('price-sheets.json', Buffer.from(`${JSON.stringify(sheets)}\n`));

  await recordLocal(json);
  const tls = ['--tls-certificate', 'tls.crt', '--tls-key', 'tls.key'];
  save('cloud.json', { outputs: await json('up', '--yes', '--stack', 'cloud', '--target', 'cloud', ...tls) });
  for (const vm of cloud.vms()) {
    const files = Object.entries(filesIn(join(process.env.STAND_IN_FOLDER, 'vms', vm)));
    await recordBucket(release, JSON.parse(files.find(([name]) => name.endsWith('/settings.json'))[1]));
  }
  saveProject(folder);
});
