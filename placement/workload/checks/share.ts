/** Rounded down, so that 100% means all. */
export function percent(share: number): string {
  return `${Math.floor(share * 100 + 1e-6)}%`;
}

/** Under this many requests, shares say nothing. */
export const FEW_REQUESTS = 20;
