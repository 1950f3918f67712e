// The one timer of a destination: for its flush interval, or for its next retry.

import { startTimer, type CancelTimer } from '../runtime/timers'

/** The delay between retries doubles, from 1 ms up to these limits. */
const MAX_RETRY_DELAY_MS = { busy: 50, broken: 500 }

export class WriteTimer {
  readonly #write: () => void
  #cancel: CancelTimer | undefined
  #retryDelayMs = 0

  /** `write` must call `stop`. */
  constructor(write: () => void) {
    this.#write = write
  }

  ensureStarted(ms: number): void {
    this.#cancel ??= startTimer(ms, this.#write)
  }

  /** `busy`: the target is under backpressure. `broken`: its last write threw. */
  retry(reason: keyof typeof MAX_RETRY_DELAY_MS): void {
    this.stop()
    this.#retryDelayMs = Math.min(Math.max(1, this.#retryDelayMs * 2), MAX_RETRY_DELAY_MS[reason])
    this.ensureStarted(this.#retryDelayMs)
  }

  resetRetryDelay(): void {
    this.#retryDelayMs = 0
  }

  stop(): void {
    this.#cancel?.()
    this.#cancel = undefined
  }
}
