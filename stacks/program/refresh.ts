import { rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { LoadedConfig } from '../../placement/config/schema.js';
import { makeStackFolder } from '../project/folders.js';

const PREVIEW_HOLDS_MS = 15 * 60_000;

/**
 * Refreshes the project's pinned prices. `pulumi up` runs the program twice, as a preview and then for real, and must
 * do what that preview showed: so an update that closely follows a preview keeps the preview's prices.
 */
export async function refreshFirst(
  loaded: LoadedConfig,
  stack: string,
  isPreview: boolean,
  say: (text: string) => unknown,
): Promise<void> {
  const marker = join(makeStackFolder(loaded.file, stack), 'prices-previewed');
  const previewedMs = (await stat(marker).catch(() => undefined))?.mtimeMs ?? 0;
  await rm(marker, { force: true });
  if (!isPreview && Date.now() - previewedMs < PREVIEW_HOLDS_MS) {
    await say('Using the prices that the preview has just fetched.');
    return;
  }
  await say('Refreshing prices.');
  const { refreshPrices } = await import('../../placement/refresh/refresh.js');
  const { renderRefresh } = await import('../../placement/report/refresh-text.js');
  await say(renderRefresh(await refreshPrices(loaded)));
  if (isPreview) await writeFile(marker, '');
}
