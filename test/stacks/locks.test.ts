import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { clearDeadLocks } from '../../stacks/pulumi-cli/locks.js';
import { withoutOwnPending } from '../../stacks/pulumi-cli/state.js';
import { tempFolder } from '../support/files.js';

const deadPid = spawnSync('true').pid;
const lockedBy = (owner) =>
  tempFolder({
    'lock.json': JSON.stringify({ username: 'ops', hostname: hostname(), timestamp: '2026-01-02T03:04:05Z', ...owner }),
    'lock.json.attrs': '{}',
  });

test('the lock of a dead process on this machine is cleared', async () => {
  const folder = lockedBy({ pid: deadPid });
  const said = [];
  await clearDeadLocks(folder, (line) => said.push(line));
  expect(readdirSync(folder)).toEqual([]);
  expect(said).toEqual([`Cleared the lock of a run that died (pid ${deadPid}).`]);
});

test.each([
  ['a live process', { pid: process.pid }, `ops@${hostname()} (pid ${process.pid}) since 2026-01-02`],
  ['another machine', { pid: deadPid, hostname: 'build-7' }, 'ops@build-7'],
  ['an unreadable owner', { pid: 'none' }, 'an unknown run'],
])('the lock of %s stays, and its owner is named', async (_name, owner, message) => {
  const folder = lockedBy(owner);
  await expect(clearDeadLocks(folder, () => {})).rejects.toThrow(message);
  expect(readdirSync(folder)).toHaveLength(2);
});

test("a cloud's interrupted operation is never forgotten", () => {
  const [own, vm] = ['edgeplan:index:Rollout', 'aws:ec2/instance:Instance'].map((type) => ({ resource: { type } }));
  const stateWith = (...pending) => ({ version: 3, deployment: { manifest: {}, pending_operations: pending } });
  expect(withoutOwnPending(stateWith(own, vm))).toEqual(stateWith(vm));
  expect(withoutOwnPending(stateWith(vm))).toBeUndefined();
});
