import picocolors from 'picocolors';
import stringWidth from 'string-width';
import { printable } from '../../base/format.js';
import { formatTable } from '../../base/table.js';

export interface TextOptions {
  /** Default: none. */
  colour?: boolean;
  /** Columns at which sentences wrap. Default: 100. */
  width?: number;
}

export interface Terminal {
  colours: ReturnType<typeof picocolors.createColors>;
  /** A table whose first row is its header. */
  table(rows: string[][], align: string): string[];
  bullets(sentences: readonly string[]): string[];
  paragraph(text: string): string[];
}

/** Colour only on a terminal that wants it. */
export function textOptionsFor(stream: NodeJS.WriteStream): TextOptions {
  if (!stream.isTTY) return {};
  return { colour: !process.env.NO_COLOR && stream.hasColors(), width: Math.min(stream.columns || 100, 120) };
}

function wrap(sentence: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of sentence.split(' ')) {
    const last = lines.length - 1;
    if (last >= 0 && stringWidth(`${lines[last]} ${word}`) <= width) lines[last] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}

export function terminal({ colour = false, width = 100 }: TextOptions): Terminal {
  const colours = picocolors.createColors(colour);
  return {
    colours,
    table: (rows, align) => formatTable(rows, align).map((line, row) => (row === 0 ? colours.bold(line) : line)),
    paragraph: (text) => wrap(printable(text), width),
    bullets: (sentences) =>
      sentences.flatMap((sentence) =>
        wrap(printable(sentence), width - 2).map((line, index) => `${index === 0 ? '-' : ' '} ${line}`),
      ),
  };
}

export function joinSections(sections: string[][]): string {
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}
