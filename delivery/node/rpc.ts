/** Calls in both directions between a site's main process and an edge worker. */
import { messageOf } from '../../base/errors.js';

type Message = { call: number; method: string; args: unknown[] } | { reply: number; result?: unknown; error?: string };

export interface Channel {
  send(message: Message, onSent: (error: Error | null) => void): unknown;
  on(event: 'message' | 'disconnect', listener: (message: Message) => void): unknown;
}

export type Remote<Calls> = {
  [Name in keyof Calls]: Calls[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

export class ProcessGoneError extends Error {}

/** Serves `local` on the channel, and returns the other side's calls. They reject once the other side has gone. */
export function connectRpc<Calls>(channel: Channel, local: object): Remote<Calls> {
  const pending = new Map<number, { resolve(result: unknown): void; reject(error: Error): void }>();
  const gone = (): Error => new ProcessGoneError('The other process has gone.');
  let nextCall = 0;

  function settle(call: number, result: unknown, error: Error | undefined): void {
    if (error === undefined) pending.get(call)?.resolve(result);
    else pending.get(call)?.reject(error);
    pending.delete(call);
  }

  channel.on('message', async (message) => {
    if ('reply' in message) {
      return settle(message.reply, message.result, message.error === undefined ? undefined : new Error(message.error));
    }
    const reply: Message = { reply: message.call };
    try {
      reply.result = await Reflect.apply(Reflect.get(local, message.method), local, message.args);
    } catch (error) {
      reply.error = messageOf(error);
    }
    channel.send(reply, () => {});
  });
  channel.on('disconnect', () => {
    for (const call of pending.keys()) settle(call, undefined, gone());
  });

  const invoke = (method: string, args: unknown[]): Promise<unknown> =>
    new Promise((resolve, reject) => {
      const call = nextCall++;
      pending.set(call, { resolve, reject });
      channel.send({ call, method, args }, (error) => error && settle(call, undefined, gone()));
    });
  const get =
    (_: object, method: string) =>
    (...args: unknown[]) =>
      invoke(method, args);
  return new Proxy({}, { get }) as Remote<Calls>;
}
