// Gets the engine ahead of its first use, and prints the command that runs it.
import { messageOf } from '../../base/errors.js';
import { ensureEngine } from './engine.js';

try {
  console.log((await ensureEngine(console.error)).command);
} catch (error) {
  console.error(`error: ${messageOf(error)}`);
  process.exitCode = 1;
}
