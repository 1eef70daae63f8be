import type { Endpoint } from '../native/sockets.js';
import type { MakeCipher } from '../wire/datagram.js';

/** Datagrams that lie end to end in the arena. All but the last are `segmentBytes` long. */
export interface Run {
  at: number;
  segmentBytes: number;
  totalBytes: number;
}

export interface SendSocket {
  readonly arena: Buffer;
  /** The most that is worth probing for. */
  readonly maxMtu: number;
  /** Whether a run may hold several datagrams. The socket clears it when the kernel refuses one. */
  offload: boolean;
  /** A datagram that cannot be sent is dropped, and is then missing like any other. */
  send(runs: Run[]): void;
  close(): void;
}

export interface ReceiveSocket {
  readonly arena: Buffer;
  /** What the kernel granted, which may be far less than was asked for. */
  readonly bufferBytes: number;
  /** Hands over a bounded share of what is waiting, and returns its bytes. A socket that delivers by itself returns 0. */
  poll(): number;
  close(): void;
}

/** The datagram is in the socket's arena until this returns. */
export type OnDatagram = (at: number, bytes: number, arrivalMs: number) => void;

/** Hosts are IP addresses. */
export interface DataPath {
  name: 'native' | 'portable';
  /** Why it is not the native one. */
  reason?: string;
  makeCipher: MakeCipher;
  connect(to: Endpoint): Promise<SendSocket>;
  listen(on: Endpoint, bufferBytes: number, onDatagram: OnDatagram): Promise<ReceiveSocket>;
}

export function formatEndpoint({ host, port }: Endpoint): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
