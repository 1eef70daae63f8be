/** Linux's socket calls. The constants are the same on x64 and arm64. */
import { isIPv6, type Socket } from 'node:net';
import { networkInterfaces } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { lazyBindings } from './ffi.js';

export interface Endpoint {
  host: string;
  port: number;
}

const AF_UNIX = 1;
const AF_INET = 2;
const AF_INET6 = 10;
const SOCK_DGRAM_NONBLOCK_CLOEXEC = 0x2 | 0x800 | 0x80000;

/** Each is a level and a name. */
export const Option = {
  sendBuffer: [1, 7],
  receiveBuffer: [1, 8],
  timestamp: [1, 29],
  forceSendBuffer: [1, 32],
  forceReceiveBuffer: [1, 33],
  discoverMtu4: [0, 10],
  mtu4: [0, 14],
  discoverMtu6: [41, 23],
  mtu6: [41, 24],
  ipv6Only: [41, 26],
  congestion: [6, 13],
  segment: [17, 103],
  coalesce: [17, 104],
} as const;
type Option = readonly [level: number, name: number];

export const socketCalls = lazyBindings(({ bind, addressOf, errno }) => {
  const socket = bind('socket', 'int', ['int', 'int', 'int']);
  const socketpair = bind('socketpair', 'int', ['int', 'int', 'int', 'void *']);
  const attach = {
    bind: bind('bind', 'int', ['int', 'void *', 'int']),
    connect: bind('connect', 'int', ['int', 'void *', 'int']),
  };
  const close = bind('close', 'int', ['int']);
  const setsockopt = bind('setsockopt', 'int', ['int', 'int', 'int', 'void *', 'int']);
  const getsockopt = bind('getsockopt', 'int', ['int', 'int', 'int', 'void *', 'void *']);
  const getTime = bind('gettimeofday', 'int', ['void *', 'uintptr_t']);
  const parseAddress = bind('inet_pton', 'int', ['int', 'str', 'void *']);

  const lastError = (): string => getSystemErrorName(-errno());

  function set(fd: number, option: Option, value: number | Buffer): boolean {
    const bytes = typeof value === 'number' ? int32(value) : value;
    return setsockopt(fd, ...option, bytes, bytes.length) === 0;
  }

  function get(fd: number, option: Option): number | undefined {
    const value = int32(0);
    return getsockopt(fd, ...option, value, int32(4)) === 0 ? value.readInt32LE() : undefined;
  }

  function socketAddress({ host, port }: Endpoint): Buffer {
    const [ip, zone] = host.split('%');
    const v6 = isIPv6(ip);
    const address = Buffer.alloc(v6 ? 28 : 16);
    address.writeUInt16LE(v6 ? AF_INET6 : AF_INET);
    address.writeUInt16BE(port, 2);
    if (parseAddress(v6 ? AF_INET6 : AF_INET, ip, address.subarray(v6 ? 8 : 4)) !== 1) {
      throw new Error(`${host} is not an IP address.`);
    }
    if (zone) address.writeUInt32LE(networkInterfaces()[zone]?.find((entry) => entry.scopeid)?.scopeid ?? 0, 24);
    return address;
  }

  function openUdp(call: keyof typeof attach, endpoint: Endpoint): number {
    const address = socketAddress(endpoint);
    const fd = socket(address.readUInt16LE(), SOCK_DGRAM_NONBLOCK_CLOEXEC, 0);
    // As Node's TCP listener does, take IPv4 on `::` too.
    if (fd >= 0) set(fd, Option.ipv6Only, 0);
    if (fd >= 0 && attach[call](fd, address, address.length) === 0) return fd;
    const code = lastError();
    if (fd >= 0) close(fd);
    throw Object.assign(new Error(`UDP ${call} failed with ${code}`), { code });
  }

  /** Two datagram sockets that are joined to each other. */
  function openPair(): [number, number] {
    const fds = Buffer.alloc(8);
    if (socketpair(AF_UNIX, SOCK_DGRAM_NONBLOCK_CLOEXEC, 0, fds) === 0) return [fds.readInt32LE(0), fds.readInt32LE(4)];
    throw new Error(`socketpair failed with ${lastError()}`);
  }

  const time = Buffer.alloc(16);
  /** By the clock that the kernel stamps datagrams with. `Date.now()` is the same one, but in whole milliseconds. */
  function wallClockMs(): number {
    getTime(time, 0);
    return time.readUInt32LE(0) * 1000 + time.readUInt32LE(8) / 1000;
  }

  return {
    wallClockMs,
    openUdp,
    openPair,
    set,
    get,
    close,
    lastError,
    addressOf,
    sendmmsg: bind('sendmmsg', 'int', ['int', 'uintptr_t', 'int', 'int']),
    recvmmsg: bind('recvmmsg', 'int', ['int', 'uintptr_t', 'int', 'int', 'uintptr_t']),
  };
});
export type SocketCalls = NonNullable<ReturnType<typeof socketCalls>>;

function int32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32LE(value);
  return bytes;
}

/** On a long path that loses 5%, CUBIC is too slow even for the reports. Does nothing where BBR is not allowed. */
export function preferBbr(socket: Socket): void {
  const fd = (socket as { _handle?: { fd?: number } })._handle?.fd ?? -1;
  if (fd >= 0) socketCalls()?.set(fd, Option.congestion, Buffer.from('bbr'));
}
