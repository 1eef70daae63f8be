import { type AddCommands, examples, JSON_FLAG, printResult } from '../terminal/output.js';

export const addInit: AddCommands = (program) => {
  program
    .command('init')
    .description('write a working project: a config, Pulumi files and a small sample')
    .argument('[folder]', 'where to write it', '.')
    .option('--origin <path>', 'serve your own folder, s3://… or gs://… in place of the sample')
    .option(...JSON_FLAG)
    .addHelpText('after', examples('edgeplan init', 'edgeplan init cdn --origin ./videos'))
    .action(async (folder, options) => {
      const { accountsAdvice, initProject } = await import('../init/project.js');
      const files = await initProject(folder, options.origin);
      printResult(options.json, { folder, files }, () =>
        [
          `Wrote ${files.join(', ')}. Next${folder === '.' ? '' : `, in ${folder}`}:`,
          '  npx edgeplan plan      the cheapest placement and its bill',
          '  npx edgeplan up        run it on this machine, with no account',
          '  npx edgeplan destroy   stop it',
          ...accountsAdvice(),
        ].join('\n'),
      );
    });
};
