/** An IPv4 address as itself, where a socket that takes both families gave it in IPv6's form. */
export function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/, '');
}

/** The network of an IPv6 address's first `groupCount` groups of 16 bits. */
export function ipv6Prefix(address: string, groupCount: number): string {
  const [head, tail = ''] = address.split('::').map((half) => (half === '' ? [] : half.split(':')));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return `${groups.slice(0, groupCount).join(':')}::`;
}
