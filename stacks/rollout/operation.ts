/** What a running create, update or delete can tell the user, and learn from them. */
export interface Operation {
  /** Shown beside the resource until the next one. */
  status(text: string): void;
  warn(text: string): void;
  /** Aborted when the user cancels the update. */
  signal: AbortSignal;
}
