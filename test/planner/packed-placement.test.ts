import { expect, test } from 'vitest';
import { NOT_PLACED, packPlacement, unpackPlacement } from '../../placement/plan/packed-placement.js';

const SETS = [['aws:us-east-1'], ['aws:eu-west-1', 'aws:us-east-1'], ['gcp:us-central1']];

function catalogOf(sizes) {
  return { paths: Object.keys(sizes), sizeBytes: Float64Array.from(Object.values(sizes)) };
}

test('100,000 objects come back from under 7 bytes each', () => {
  const catalog = catalogOf(
    Object.fromEntries(Array.from({ length: 100_000 }, (_, n) => [`videos/${n}.mp4`, 1000 + (n % 7)])),
  );
  const setOf = Int32Array.from(catalog.paths, (_, n) => n % SETS.length);
  const packed = packPlacement(catalog, SETS, setOf);
  expect(Buffer.from(packed.objects, 'base64').length).toBeLessThan(700_000);
  expect(unpackPlacement(packed, catalog).every((set, object) => set === setOf[object])).toBe(true);
});

test('an object that is new, or has another size, is not placed', () => {
  const packed = packPlacement(catalogOf({ a: 1, b: 2, c: 2 ** 40 }), SETS, [0, 1, 2]);
  expect([...unpackPlacement(packed, catalogOf({ b: 2, c: 2 ** 40 + 2 ** 32, d: 1 }))]).toEqual([
    1,
    NOT_PLACED,
    NOT_PLACED,
  ]);
});

test('two objects with one key are told apart by another seed', () => {
  const keyOf = (path, _, seed) => (seed < 2 ? 7 : path.charCodeAt(0));
  const catalog = catalogOf({ a: 1, b: 1 });
  expect([...unpackPlacement(packPlacement(catalog, SETS, [2, 1], keyOf), catalog, keyOf)]).toEqual([2, 1]);
});

test("a new object with an old one's key does not inherit its holders", () => {
  const keyOf = (path) => path.length;
  const packed = packPlacement(catalogOf({ a: 1, bb: 1 }), SETS, [2, 1], keyOf);
  expect([...unpackPlacement(packed, catalogOf({ a: 1, bb: 1, c: 1 }), keyOf)]).toEqual([NOT_PLACED, 1, NOT_PLACED]);
});

test('a placement packed by an earlier build still reads the same', () => {
  const packed = { holderSets: SETS, objects: 'AQCg9L/amNfPAwGth4zMl4X6AwI=' };
  expect([...unpackPlacement(packed, catalogOf({ 'index.html': 913, 'größe.bin': 5_000_000_000 }))]).toEqual([1, 2]);
});

test('damage and an unknown format are refused', () => {
  const catalog = catalogOf({ a: 1, b: 2 });
  const packed = packPlacement(catalog, SETS, [0, 2]);
  const bytes = Buffer.from(packed.objects, 'base64');
  const unpack =
    (changed, holderSets = SETS) =>
    () =>
      unpackPlacement({ holderSets, objects: Buffer.from(changed).toString('base64') }, catalog);
  expect(unpack(bytes.subarray(0, -2))).toThrow(/damaged/);
  expect(unpack(bytes, SETS.slice(0, 2))).toThrow(/damaged/);
  expect(unpack([9, ...bytes.subarray(1)])).toThrow(/format 9/);
});
