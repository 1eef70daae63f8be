import type { LogLine, Spelling } from '../formats/input.js';

/** How to read the lines or records of one log. */
export interface Parser<Item = string> {
  format: string;
  spelling: Spelling;
  /** Whether `traffic.logFormat` gave it. */
  isDeclared?: boolean;
  notes?: readonly string[];
  parse(item: Item, line: number): LogLine;
}
