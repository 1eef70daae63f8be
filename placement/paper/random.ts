/** Numbers in [0, 1) that are the same on every run: the Lehmer generator of Park and Miller. */
export function seededRandom(seed: number): () => number {
  const modulus = 2 ** 31 - 1;
  let state = (seed * 7919) % modulus;
  return () => {
    state = (state * 48271) % modulus;
    return state / modulus;
  };
}
