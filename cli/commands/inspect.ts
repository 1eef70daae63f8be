import type { Inspection } from '../../placement/workload/inspect.js';
import { type AddCommands, examples, JSON_FLAG, printResult } from '../terminal/output.js';

const collect = (value: string, earlier: string[] | undefined): string[] => [...(earlier ?? []), value];

export const addInspect: AddCommands = (program) => {
  program
    .command('inspect')
    .description('show what is understood of a catalog, a log or a demand table')
    .argument('<file...>', 'files, folders, globs, s3://… or gs://…')
    .option('--ip-database <file>', 'an .mmdb file that gives the country of a client address')
    .option(
      '--log-format <format>',
      'an nginx log_format, an Apache LogFormat, or a map such as "{ bytes: res.size }"',
      collect,
    )
    .option('--host <name>', 'count only the requests for this host; may be repeated', collect)
    .option(...JSON_FLAG)
    .addHelpText('after', examples('edgeplan inspect catalog.csv', 'edgeplan inspect logs/ --ip-database country.mmdb'))
    .action(async (files, { json, ipDatabase, logFormat, host }) => {
      const { inspect } = await import('../../placement/workload/inspect.js');
      const { renderInspection } = await import('../../placement/report/inspect-text.js');
      const { optionsOfFlag } = await import('../../placement/workload/logs/options.js');
      const logs = optionsOfFlag(logFormat ?? []);
      const results: Inspection[] = [];
      for (const file of files) results.push(await inspect(file, { ipDatabase, logs, hosts: host }));
      printResult(json, files.length === 1 ? results[0] : results, () => results.map(renderInspection).join('\n\n'));
    });
};
