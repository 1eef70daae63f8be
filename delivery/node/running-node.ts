import type { Ready } from './settings.js';

/** A role that has started and is listening. */
export interface RunningNode {
  ports: Omit<Ready, 'pid'>;
  /** Lets requests in flight finish, for up to `seconds`. The process exits afterwards. */
  drain(seconds: number): Promise<void>;
}
