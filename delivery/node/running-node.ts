import type { Ready } from './settings.js';

/** A role that has started and is listening. */
export interface RunningNode {
  ports: Omit<Ready, 'pid'>;
  /** Lets requests in flight finish, for up to `seconds`. The process exits afterwards, and with `isRestart` another follows. */
  drain(seconds: number, isRestart: boolean): Promise<void>;
}
