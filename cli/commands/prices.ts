import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { LoadedConfig } from '../../placement/config/schema.js';
import { type AddCommands, CONFIG_FLAG, examples, JSON_FLAG, printResult } from '../terminal/output.js';

/** Prices can be looked at before there is a project. */
async function configOrDefaults(file: string): Promise<LoadedConfig> {
  if (file === CONFIG_FLAG[2] && !existsSync(file)) {
    const { configSchema } = await import('../../placement/config/schema.js');
    return { config: configSchema.parse({}), file: resolve(file) };
  }
  const { loadConfig } = await import('../../placement/config/load.js');
  return loadConfig(file);
}

export const addPrices: AddCommands = (program) => {
  const prices = program
    .command('prices')
    .description('show or refresh the prices that plans use')
    .addHelpText('after', examples('edgeplan prices show aws:eu-central-1', 'edgeplan prices refresh'));

  prices
    .command('show')
    .description("a region's prices, with their sources and dates")
    .argument(
      '<region>',
      'such as aws:us-east-1, or a service: route53, cloudfront, cloud-dns, cloud-cdn, cloud-storage',
    )
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText('after', examples('edgeplan prices show gcp:us-central1', 'edgeplan prices show cloudfront --json'))
    .action(async (region, { config, json }) => {
      const { priceSheet } = await import('../../placement/prices/show.js');
      const { renderPriceSheet } = await import('../../placement/report/price-sheet-text.js');
      const sheet = await priceSheet(await configOrDefaults(config), region);
      printResult(json, sheet, () => renderPriceSheet(sheet));
    });

  prices
    .command('refresh')
    .description("read today's prices into the snapshot that the project pins, and print what changed")
    .option(...CONFIG_FLAG)
    .option('--provider <name>', "only this provider's prices, such as aws")
    .option('--allow-partial', 'keep what was read even if other prices could not be')
    .option('--from <files...>', "read saved replies of the providers' price APIs, not the network")
    .option(...JSON_FLAG)
    .addHelpText(
      'after',
      examples('edgeplan prices refresh --provider aws', 'EDGEPLAN_GCP_API_KEY=… edgeplan prices refresh'),
    )
    .action(async ({ config, provider, allowPartial, from, json }) => {
      const { refreshPrices } = await import('../../placement/refresh/refresh.js');
      const { renderRefresh } = await import('../../placement/report/refresh-text.js');
      const report = await refreshPrices(await configOrDefaults(config), {
        provider,
        allowPartial,
        files: from,
        onProgress: process.stderr.isTTY ? console.error : undefined,
      });
      printResult(json, report, () => renderRefresh(report));
    });
};
