import { type AddCommands, CONFIG_FLAG, examples, JSON_FLAG, printResult, STACK_FLAG } from '../terminal/output.js';

const EXAMPLES = {
  keygen: 'edgeplan sign keygen signing.pem',
  object: 'edgeplan sign paid/game.zip --key signing.pem --expires 7d',
  prefix: 'edgeplan sign https://cdn.example.com/paid/film/main.m3u8 --prefix paid/film/ --key signing.pem',
};

export const addSign: AddCommands = (program) => {
  const sign = program
    .command('sign')
    .description('make a link to private content that expires')
    .argument('<url>', "the object's URL, or its path on the deployed stack")
    .option('--key <file>', 'the private key that "sign keygen" wrote')
    .option('--expires <when>', 'a span such as 15m or 7d, or a date', '1h')
    .option('--prefix <prefix>', "open every path that starts with this, such as a playlist's folder")
    .option(...CONFIG_FLAG)
    .option(...STACK_FLAG)
    .option(...JSON_FLAG)
    .addHelpText('after', examples(...Object.values(EXAMPLES)))
    .action(async (url, flags) => {
      const link = await (await import('../sign/run.js')).makeLink(url, flags);
      printResult(flags.json, link, () => link.url);
    });

  sign
    .command('keygen')
    .description('write a private key, and print the public key for serving.signingKeys')
    .argument('<file>', 'where to write it')
    .option(...JSON_FLAG)
    .addHelpText('after', examples(EXAMPLES.keygen))
    .action(async (file, _, command) => {
      const publicKey = await (await import('../sign/run.js')).writeSigningKey(file);
      const advice = `Wrote ${file}. Keep it secret, add this to edgeplan.yaml, and run \`edgeplan up\`:`;
      const text = `${advice}\n\nserving:\n  signingKeys: [${publicKey}]`;
      printResult(command.optsWithGlobals().json, { file, publicKey }, () => text);
    });
};
