/** Takes out the rows that `du` and `find` print for folders. In a bucket, `a` may be an object beside `a/b`. */
import type { Findings } from './formats/findings.js';

const ROOT = '.';
const BLOCK_BYTES = 4096;
/** A listing with folders' rows has them for most paths, so this many show whether to look at all. */
const PROBES = 1000;

export function removeFolderTotals(sizes: Map<string, number>, skipped: Findings): void {
  const hasRootRow = sizes.delete(ROOT);
  if (hasRootRow) skipped.add('for a folder');
  if (!hasRootRow && !someHaveListedFolder(sizes)) return;

  // By folder with a row: the sum and the number of the rows whose nearest listed folder it is.
  const contents = new Map<string, { bytes: number; rows: number }>();
  for (const [path, bytes] of sizes) {
    const folder = listedFolderOf(path, sizes);
    if (folder === undefined) continue;
    const known = contents.get(folder) ?? { bytes: 0, rows: 0 };
    contents.set(folder, { bytes: known.bytes + bytes, rows: known.rows + 1 });
  }
  const totals = [...contents].filter(
    ([folder, { bytes }]) => hasRootRow || isFolderSize(sizes.get(folder) ?? 0, bytes),
  );
  // One object that is about as large as the one below it is a coincidence.
  const [[first, content] = []] = totals;
  const isLone = totals.length === 1 && content?.rows === 1 && !hasRootRow;
  if (
    isLone &&
    !isFolderBlocks((sizes.get(first ?? '') ?? 0) - content.bytes) &&
    !isFolderBlocks(sizes.get(first ?? '') ?? 0)
  )
    return;
  for (const [folder] of totals) {
    sizes.delete(folder);
    skipped.add("with a folder's total", folder);
  }
}

/** The sum of what is in it, perhaps rounded or with its own blocks; or only those blocks. */
function isFolderSize(bytes: number, contentBytes: number): boolean {
  return (
    Math.abs(bytes - contentBytes) <= 0.1 * contentBytes ||
    isFolderBlocks(bytes - contentBytes) ||
    isFolderBlocks(bytes)
  );
}

function isFolderBlocks(bytes: number): boolean {
  return bytes > 0 && bytes % BLOCK_BYTES === 0 && bytes <= 16 * BLOCK_BYTES;
}

function someHaveListedFolder(sizes: ReadonlyMap<string, number>): boolean {
  const step = Math.ceil(sizes.size / PROBES);
  let at = 0;
  for (const path of sizes.keys()) if (at++ % step === 0 && listedFolderOf(path, sizes) !== undefined) return true;
  return false;
}

function listedFolderOf(path: string, sizes: ReadonlyMap<string, number>): string | undefined {
  for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1)) {
    if (sizes.has(path.slice(0, end))) return path.slice(0, end);
  }
  return undefined;
}
