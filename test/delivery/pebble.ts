/** A test ACME authority and its DNS server, on loopback. Every name resolves through that server alone. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freePort } from '../../bench/edge/nginx.js';
import { tempFolder } from '../support/files.js';
import { eventually, get, hasTool } from './support.js';

export const hasPebble = ['pebble', 'pebble-challtestsrv', 'openssl'].every(hasTool);

/** A certificate and key for these names, such as `IP:127.0.0.1`, in a new folder. */
export function selfSigned(names, days = 30) {
  const cwd = tempFolder();
  const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days ${days} -subj /CN=test -keyout key.pem -out cert.pem`;
  execFileSync('openssl', [...args.split(' '), '-addext', `subjectAltName=${names}`], { cwd, stdio: 'pipe' });
  const [certFile, keyFile] = ['cert.pem', 'key.pem'].map((name) => join(cwd, name));
  return { certFile, keyFile, cert: readFileSync(certFile, 'utf8') };
}

function start(command, args, env = {}) {
  const child = spawn(command, args, { env: { PATH: process.env.PATH, ...env }, stdio: ['ignore', 'pipe', 'ignore'] });
  onTestFinished(() => void child.kill());
  return child;
}

/** It validates on `httpPort`. A node needs `env` to trust it. */
export async function startPebble(httpPort, lifeSeconds) {
  const [api, roots, dns, dnsApi] = await Promise.all([1, 2, 3, 4].map(async () => `127.0.0.1:${await freePort()}`));
  const { certFile, keyFile, cert } = selfSigned('IP:127.0.0.1');
  const config = join(tempFolder(), 'pebble.json');
  const listeners = { listenAddress: api, managementListenAddress: roots, certificate: certFile, privateKey: keyFile };
  writeFileSync(
    config,
    JSON.stringify({ pebble: { ...listeners, httpPort, tlsPort: httpPort, certificateValidityPeriod: lifeSeconds } }),
  );
  const unused = ['-http01', '-https01', '-tlsalpn01', '-defaultIPv4', '-defaultIPv6'].flatMap((flag) => [flag, '']);
  start('pebble-challtestsrv', ['-dns01', dns, '-management', dnsApi, ...unused]).stdout.resume();
  // No proof is reused, so each renewal has to answer its challenges.
  const pebble = start('pebble', ['-config', config, '-dnsserver', dns], {
    PEBBLE_VA_NOSLEEP: '1',
    PEBBLE_AUTHZREUSE: '0',
  });
  let log = '';
  pebble.stdout.on('data', (text) => {
    log += text;
  });
  const root = await eventually(async () => `${(await get(`https://${roots}`, '/roots/0', { ca: cert })).body}`);
  const post = async (path, body) => {
    const outgoing = request(`http://${dnsApi}${path}`, { method: 'POST', agent: false }).end(JSON.stringify(body));
    (await once(outgoing, 'response'))[0].resume();
  };
  return {
    directory: `https://${api}/dir`,
    root,
    env: { NODE_EXTRA_CA_CERTS: certFile, no_proxy: '127.0.0.1' },
    issued: () => log.match(/Issued certificate/g)?.length ?? 0,
    async point(host, address) {
      await eventually(() => post('/clear-a', { host }));
      await post('/add-a', { host, addresses: [address] });
    },
  };
}
