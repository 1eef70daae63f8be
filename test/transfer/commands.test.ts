import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseEndpoint, parseRate } from '../../cli/agent/arguments.js';
import { ProgressBar } from '../../cli/agent/progress.js';
import { readCredentials, writeCredentials } from '../../transfer-agent/credentials/credentials-folder.js';
import { pathSources } from '../../transfer-agent/sender/sources.js';
import { CLI, edgeplan } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { seededBytes } from './support/link.js';
import { contentsOf, MiB } from './support/pair.js';

function start(...args) {
  const child = spawn(process.execPath, [CLI, 'agent', ...args, '--json']);
  onTestFinished(() => void child.kill('SIGKILL'));
  return { child, exited: once(child, 'exit') };
}

async function receive(target, keys) {
  const started = start('receive', '--dir', target, '--listen', '127.0.0.1:0', '--credentials', keys);
  const [line] = await once(createInterface(started.child.stdout), 'line');
  return { ...started, address: `127.0.0.1:${JSON.parse(line).port}` };
}

test('keygen, receive and send copy a folder and then a file', async () => {
  const [keys, target] = [join(tempFolder(), 'keys'), join(tempFolder(), 'new')];
  expect((await edgeplan(['agent', 'keygen', keys])).code).toBe(0);
  expect(statSync(join(keys, 'sender.json')).mode & 0o777).toBe(0o600);
  const source = tempFolder({ 'a/b': 'one', c: 'two' });
  symlinkSync('c', join(source, 'link'));
  const { address, child, exited } = await receive(target, keys);

  const folder = await edgeplan(['agent', 'send', source, address, '--credentials', keys]);
  expect(folder).toMatchObject({ code: 0, stdout: expect.stringContaining('Sent 2 files') });
  expect(folder.stderr).toContain('not sent: "link"');
  const env = { EDGEPLAN_PORTABLE: '1' };
  const file = await edgeplan(['agent', 'send', join(source, 'a/b'), address, '--credentials', keys, '--json'], {
    env,
  });
  expect(JSON.parse(file.stdout)).toMatchObject({ objects: 1, path: 'portable' });
  expect(contentsOf(target)).toEqual({ 'a/b': 'one', b: 'one', c: 'two' });

  child.kill('SIGTERM');
  expect(await exited).toEqual([0, null]);
  const refused = await edgeplan(['agent', 'send', source, address, '--credentials', keys]);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('Check that a receiver is running') });
});

test.for(['sender', 'receiver'])('a transfer resumes after the %s is killed', async (victim) => {
  const [keys, target, source] = [tempFolder(), tempFolder(), tempFolder({ a: 'first', b: seededBytes(1, 24 * MiB) })];
  await writeCredentials(keys);
  let receiver = await receive(target, keys);
  const sender = start('send', source, receiver.address, '--credentials', keys, '--rate', '20mbit');
  const staging = join(target, '.edgeplan-staging');
  const stagedBytes = () => Math.max(...readdirSync(staging).map((name) => statSync(join(staging, name)).size));
  await vi.waitFor(() => expect(stagedBytes()).toBeGreaterThan(MiB), { timeout: 30_000 });

  ({ sender, receiver })[victim].child.kill('SIGKILL');
  expect(await sender.exited).toEqual(victim === 'sender' ? [null, 'SIGKILL'] : [1, null]);
  expect(existsSync(join(target, 'b'))).toBe(false);
  if (victim === 'receiver') receiver = await receive(target, keys);
  const { stdout } = await edgeplan(['agent', 'send', source, receiver.address, '--credentials', keys, '--json']);
  expect(JSON.parse(stdout).skippedBytes).toBeGreaterThan(MiB);
  expect(contentsOf(target)).toEqual(contentsOf(source));
  expect(readdirSync(target)).toEqual(['a', 'b']);
});

describe('bad input', () => {
  const refused = (text) => expect.objectContaining({ exitCode: 2, message: expect.stringContaining(text) });

  test('addresses', () => {
    expect(parseEndpoint('[::1]:7400', 1)).toEqual({ host: '::1', port: 7400 });
    for (const text of ['host', 'host:', ':1', '::1:7400', 'host:0', 'host:65536']) {
      expect(() => parseEndpoint(text, 1)).toThrow(refused('not HOST:PORT'));
    }
  });

  test('rates', () => {
    expect(['900mbit', '2.5Gbit', '64 kbit/s', '10Mbps'].map(parseRate)).toEqual([9e8, 2.5e9, 64e3, 1e7]);
    for (const text of ['900', '0mbit', '-1mbit', '90MB', '90MBps', 'fast'])
      expect(() => parseRate(text)).toThrow(refused('900mbit'));
  });

  test('credentials that exist, are missing, are damaged or are of another version', async () => {
    const keys = tempFolder();
    await expect(readCredentials(keys, 'sender')).rejects.toEqual(refused('agent keygen'));
    const files = await writeCredentials(keys);
    await expect(writeCredentials(keys)).rejects.toEqual(refused('already exists'));
    const [sender, receiver] = [await readCredentials(keys, 'sender'), await readCredentials(keys, 'receiver')];
    writeFileSync(files.sender, JSON.stringify({ version: 1, ...sender, key: receiver.key }));
    await expect(readCredentials(keys, 'sender')).rejects.toEqual(refused('is damaged'));
    writeFileSync(files.sender, JSON.stringify({ version: 2 }));
    await expect(readCredentials(keys, 'sender')).rejects.toEqual(refused('version 2'));
  });

  test('a path that is missing, or has a name that is not UTF-8', () => {
    const folder = tempFolder();
    expect(() => pathSources(join(folder, 'absent'))).toThrow(refused('no such file'));
    writeFileSync(Buffer.from([...Buffer.from(`${folder}/`), 0xff]), '');
    expect(() => pathSources(folder)).toThrow(refused('not UTF-8'));
  });
});

test('the progress bar shows the rate and the time left, and a log shows a stall at once', () => {
  const progress = { doneBytes: 0, totalBytes: 1000 * MiB, skippedBytes: 0, transport: 'udp' };
  const lines = (isTTY, last) => {
    const written = [];
    const bar = new ProgressBar({ isTTY, columns: 100, write: (text) => written.push(text) });
    bar.update(progress, 0);
    bar.update({ ...progress, ...last }, 2000);
    return written;
  };
  const halfway = { doneBytes: 500 * MiB, skippedBytes: 490 * MiB };
  expect(lines(true, halfway)[1]).toMatch(/█{12}░{12} 50% .* 42 Mbit\/s {2}1 min 40 s left/);
  expect(lines(false, halfway)).toEqual([]);
  expect(lines(false, { waitingFor: 'receiver' })).toEqual([expect.stringContaining('waiting for the receiver')]);
});
