/** Quick 32-bit hashes, by which the checks count in fixed memory. They need not withstand an attacker. */

export function hashText(text: string): number {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return mix(hash, text.length);
}

/** Takes the low 32 bits of `value`. */
export function mix(hash: number, value: number): number {
  const first = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) + (value | 0);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}
