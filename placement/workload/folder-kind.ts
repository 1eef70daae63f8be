/** Whether a folder holds logs or content, from some of its files. */
import { detect, isErrorLog } from './detect.js';
import { findFiles } from './files.js';
import { UnknownFormatError } from './formats/refusal.js';
import { sourcesOf } from './formats/source.js';
import type { LogOptions } from './logs/options.js';

const SAMPLE_FILES = 40;

/** Error logs and empty files lie among access logs, and count as neither. */
export async function countLogs(folder: string, options: LogOptions): Promise<{ logs: number; others: number }> {
  const files = await findFiles([folder]).catch(() => []);
  const step = Math.ceil(files.length / SAMPLE_FILES);
  const counts = { logs: 0, others: 0, neither: 0 };
  for (const { file } of files.filter((_, index) => index % step === 0)) {
    counts[await kindOf(file, options).catch(() => 'others' as const)]++;
  }
  return counts;
}

/** An archive is judged by its first file. */
async function kindOf(file: string, options: LogOptions): Promise<'logs' | 'others' | 'neither'> {
  for await (const source of sourcesOf(file)) {
    try {
      const { kind } = await detect(source, options);
      return kind === 'log' ? 'logs' : kind === 'empty' ? 'neither' : 'others';
    } catch (error) {
      if (!(error instanceof UnknownFormatError)) throw error;
      // Source code and manuals speak of GET too.
      if (error.holdsRequests && /log/i.test(file.slice(file.lastIndexOf('/')))) return 'logs';
      return isErrorLog(source) ? 'neither' : 'others';
    }
  }
  return 'neither';
}
