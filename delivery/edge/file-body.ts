import type { FileHandle } from 'node:fs/promises';
import type { ByteRange } from '../../transfer-agent/store/store.js';
import { type Body, chunkBytes } from '../http/body.js';

export function fileBody(file: FileHandle, range: ByteRange, close: () => void): Body {
  let position = range.start;
  return {
    async read() {
      if (position > range.end) return undefined;
      const buffer = Buffer.allocUnsafeSlow(Math.min(chunkBytes(), range.end + 1 - position));
      const { bytesRead } = await file.read(buffer, 0, buffer.length, position);
      if (bytesRead === 0) throw new Error('The file ended early.');
      position += bytesRead;
      return buffer.subarray(0, bytesRead);
    },
    close,
  };
}
