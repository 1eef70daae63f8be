/** Sends a store's objects on to another receiver, also those that are still to arrive, as their bytes come in. */
import { type SendOptions, type SendResult, send } from '../sender/send.js';
import type { SourceObject } from '../sender/sources.js';
import { overriding } from '../store/overriding.js';
import type { ContentStore } from '../store/store.js';
import { Arrival } from './arrival.js';

/** Those who send to this site may be busy with other objects for long, or hash or upload a large one. */
const AWAITING_STALL_LIMIT_MS = 600_000;

export interface RelayedObject {
  name: string;
  sizeBytes: number;
  /** Where no site has read the object yet, it must have the hash that this one finds. */
  sha256?: string;
  earlier?: string;
  /** It is yet to come, or has only just come. The store has no other object of its name. */
  isAwaited?: boolean;
}

export class Relay {
  /** The same store. Whatever may be awaited must be written through this one. */
  readonly store: ContentStore;
  /** For each transfer that is under way, its awaited objects by name. */
  private readonly awaited = new Set<Map<string, Arrival>>();
  /** Rises whenever anything arrives. */
  private news = 0;

  constructor(private readonly plain: ContentStore) {
    this.store = overriding(plain, {
      onStaged: (name, staged) => this.tell(name, (arrival) => arrival.onStaged(staged)),
      put: async (name, body, expected) => {
        const isAwaited = [...this.awaited].some((arrivals) => arrivals.has(name));
        const onStaged = isAwaited ? this.store.onStaged?.bind(this.store, name) : undefined;
        const stored = await plain.put(name, body, { ...expected, onStaged });
        this.tell(name, (arrival) => arrival.onStored(stored.sha256));
        return stored;
      },
      commit: async (stagedFile, object) => {
        this.tell(object.name, (arrival) => arrival.onVerified(object.sha256));
        await plain.commit(stagedFile, object);
        this.tell(object.name, (arrival) => arrival.onStored(object.sha256));
      },
    });
  }

  /**
   * Sends the objects in order. It watches for the awaited ones from the moment that it is called. It never holds up
   * what arrives: where the next receiver is slower or gone, it only falls behind.
   */
  async send(objects: readonly RelayedObject[], options: Omit<SendOptions, 'objects'>): Promise<SendResult> {
    const arrivals = new Map<string, Arrival>();
    const sources = objects.map(({ isAwaited, ...object }): SourceObject => {
      const arrival = new Arrival(this.plain, object.name, object.sizeBytes, !isAwaited);
      if (isAwaited) arrivals.set(object.name, arrival);
      return sourceFrom(arrival, object);
    });
    const patience = arrivals.size > 0 && { stallLimitMs: AWAITING_STALL_LIMIT_MS, sourceNews: () => this.news };
    this.awaited.add(arrivals);
    try {
      return await send({ ...patience, ...options, objects: sources });
    } finally {
      this.awaited.delete(arrivals);
      const reason = new Error('The transfer is over.');
      for (const arrival of arrivals.values()) arrival.giveUp(reason);
    }
  }

  private tell(name: string, news: (arrival: Arrival) => void): void {
    this.news++;
    for (const arrivals of this.awaited) {
      const arrival = arrivals.get(name);
      if (arrival) news(arrival);
    }
  }
}

function sourceFrom(arrival: Arrival, object: Omit<RelayedObject, 'isAwaited'>): SourceObject {
  const source: SourceObject = {
    ...object,
    async *chunks(buffer, signal) {
      yield* arrival.chunks(buffer, signal);
      // The sender compares the hash only once it has read to the end, so this is in time.
      source.sha256 ??= await arrival.verified();
    },
  };
  return source;
}
