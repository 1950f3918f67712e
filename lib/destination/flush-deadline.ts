// Decides when to stop waiting for a slow destination.

import { performance } from 'node:perf_hooks'

/** How long a flush waits between its attempts. */
export const FLUSH_POLL_MS = 1
/** A flush gives up after this long without progress. */
const IDLE_TIMEOUT_MS = 3000
/** A flush gives up after this long in any case. */
const TIMEOUT_MS = 10_000

export class FlushDeadline {
  readonly #startedAt = performance.now()
  #progressAt = this.#startedAt

  get hasPassed(): boolean {
    const now = performance.now()
    return now - this.#progressAt > IDLE_TIMEOUT_MS || now - this.#startedAt > TIMEOUT_MS
  }

  recordProgress(): void {
    this.#progressAt = performance.now()
  }
}
