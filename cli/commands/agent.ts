import { type AddCommands, examples, JSON_FLAG, printResult } from '../terminal/output.js';

const CREDENTIALS_FLAG = ['--credentials <dir>', 'the folder that "agent keygen" wrote'] as const;
const EXAMPLES = {
  keygen: 'edgeplan agent keygen keys',
  receive: 'edgeplan agent receive --dir library --listen 0.0.0.0:7400 --credentials keys',
  send: 'edgeplan agent send content 192.0.2.7:7400 --credentials keys --rate 900mbit',
};

export const addAgent: AddCommands = (program) => {
  const agent = program
    .command('agent')
    .description('copy files between two machines, encrypted, at the speed of the link')
    .addHelpText('after', examples(...Object.values(EXAMPLES)));

  agent
    .command('keygen')
    .description('write credentials for a sender and a receiver')
    .argument('<dir>', 'where to write sender.json and receiver.json')
    .option(...JSON_FLAG)
    .addHelpText('after', examples(EXAMPLES.keygen))
    .action(async (dir, { json }) => {
      const { writeCredentials } = await import('../../transfer-agent/credentials/credentials-folder.js');
      const files = await writeCredentials(dir);
      printResult(json, files, () => `Wrote ${files.sender} and ${files.receiver}. Each machine needs only its own.`);
    });

  agent
    .command('receive')
    .description('receive files into a folder, until interrupted')
    .requiredOption('--dir <dir>', 'the folder to fill')
    .requiredOption('--listen <host:port>', 'the address to listen on; TCP and UDP share the port number')
    .requiredOption(...CREDENTIALS_FLAG)
    .option(...JSON_FLAG)
    .addHelpText('after', examples(EXAMPLES.receive))
    .action(async (flags) => (await import('../agent/receive.js')).runReceive(flags));

  agent
    .command('send')
    .description('send a file, or what is in a folder; run it again to resume')
    .argument('<path>', 'a file or a folder')
    .argument('<host:port>', 'the receiver')
    .requiredOption(...CREDENTIALS_FLAG)
    .option('--rate <rate>', 'a cap, such as 900mbit; without one it finds the rate itself')
    .option(...JSON_FLAG)
    .addHelpText('after', examples(EXAMPLES.send))
    .action(async (path, receiver, flags) => (await import('../agent/send.js')).runSend(path, receiver, flags));
};
