import { expect, test } from 'vitest';
import { terminal } from '../../placement/report/terminal.js';

test.for([
  ['Chinese and Japanese', '日本語', 6],
  ['Korean, decomposed as macOS stores it', '한글'.normalize('NFD'), 4],
  ['full-width letters', 'ＡＢ', 4],
  ['an emoji of several code points', '👩‍👩‍👧', 2],
  ['a combining accent', 'cafe\u0301', 4],
])('columns line up beside %s', ([, text, columns]) => {
  const gap = ' '.repeat(8 - columns);
  const rows = ['12345678', text].map((cell) => [cell, cell, '|']);
  expect(terminal({}).table(rows, 'lrl')).toEqual(['12345678  12345678  |', `${text}${gap}  ${gap}${text}  |`]);
});

test('a column is as wide as its widest cell looks', () => {
  const rows = ['abcd', '日本語'].map((cell) => [cell, '|']);
  expect(terminal({}).table(rows, 'll')).toEqual(['abcd    |', '日本語  |']);
});

test('sentences wrap by the columns that they take', () => {
  expect(terminal({ width: 16 }).bullets(['日本語 日本語 日本語'])).toEqual(['- 日本語 日本語', '  日本語']);
});
