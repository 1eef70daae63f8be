/** `deploy [OBJECTS]`: the whole `up` and `destroy` commands on the local target, and the size of the state. */
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatCount } from '../base/format.js';
import { packagePath } from '../base/package.js';
import { ensureEngine } from '../stacks/pulumi-cli/engine.js';

const FILES_A_FOLDER = 1000;
const CONFIG = `origin: { path: content, location: "aws:us-east-1" }
demand: [demand.csv]
audience: { US: 50, DE: 30, JP: 20 }
regions: { include: ["aws:us-east-1", "aws:eu-central-1", "aws:ap-northeast-1"] }
latency: { maxMs: 80, coverage: 0.95 }
`;

function writeProject(folder: string, objects: number): void {
  const demand = ['path,requests'];
  for (let object = 0; object < objects; object++) {
    const group = `library/${Math.floor(object / FILES_A_FOLDER)}`;
    if (object % FILES_A_FOLDER === 0) mkdirSync(join(folder, 'content', group), { recursive: true });
    writeFileSync(join(folder, 'content', group, `${object}.bin`), Buffer.alloc(100 + (object % 1900), object));
    demand.push(`${group}/${object}.bin,${Math.floor(50_000 / (object + 1))}`);
  }
  writeFileSync(join(folder, 'demand.csv'), demand.join('\n'));
  writeFileSync(join(folder, 'edgeplan.yaml'), CONFIG);
}

function measure(objects: number): string[] {
  const folder = mkdtempSync(join(tmpdir(), 'edgeplan-bench-'));
  const timed = (command: string): string => {
    const startMs = performance.now();
    execFileSync(process.execPath, [packagePath('dist/cli/main.js'), command, '--yes'], { cwd: folder, stdio: 'pipe' });
    return `${((performance.now() - startMs) / 1000).toFixed(1)} s`;
  };
  writeProject(folder, objects);
  const row = [formatCount(objects)];
  try {
    row.push(timed('up'), timed('up'));
    const { size } = statSync(join(folder, '.edgeplan/state/.pulumi/stacks/edgeplan/local.json'));
    row.push(`${(size / 1e6).toFixed(2)} MB`, objects <= 100_000 ? 'under 5 MB' : '');
  } finally {
    row.push(timed('destroy'));
    rmSync(folder, { recursive: true });
  }
  return row;
}

await ensureEngine(console.error);
console.log('| Objects | First `up` | Unchanged `up` | State | Target | `destroy` |\n|--:|--:|--:|--:|--:|--:|');
for (const objects of process.argv[2] ? [Number(process.argv[2])] : [10_000, 100_000]) {
  console.log(`| ${measure(objects).join(' | ')} |`);
}
