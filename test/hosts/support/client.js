/**
 * A client inside a lab. `client.js ORIGIN_FOLDER once|repeat URL…` downloads every file of the folder from each URL,
 * once or until its standard input ends, and prints what went wrong as JSON. It never retries. To spare the CPU, it
 * repeats only the smaller files.
 */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const [folder, mode, ...urls] = process.argv.slice(2);
const paths = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());
const files = paths
  .map((path) => [path, readFileSync(join(folder, path))])
  .filter(([, bytes]) => mode === 'once' || bytes.length < 10_000_000);
const errors = [];
let downloads = 0;
const deadlineMs = Date.now() + 600_000;
const goesOn = () => mode === 'repeat' && !process.stdin.resume().readableEnded && Date.now() < deadlineMs;

async function download(url) {
  const options = { agent: false, signal: AbortSignal.timeout(60_000) };
  const response = await new Promise((resolve, reject) => get(url, options, resolve).on('error', reject));
  return { status: response.statusCode, body: await buffer(response) };
}

async function visit(url) {
  do {
    for (const [path, bytes] of files) {
      const fault = await download(`${url}/${path.split('/').map(encodeURIComponent).join('/')}`).then(
        ({ status, body }) => (status === 200 ? !body.equals(bytes) && 'wrong bytes' : `${status} ${body}`),
        (error) => error.message,
      );
      if (fault) errors.push(`${url} ${path}: ${fault}`);
      downloads++;
      if (goesOn()) await sleep(120);
    }
  } while (goesOn());
}

console.error('begun');
await Promise.all(urls.map(visit));
console.log(JSON.stringify({ downloads, errors }));
process.exit();
