// Leaves room in a pipe for what the process prints after our last lines: the output of later exit
// listeners, and the stack trace of an uncaught exception. Node writes these once, without
// waiting, so they are lost if we have just filled the pipe.

import { fstatSync } from 'node:fs'
import { performance } from 'node:perf_hooks'
import { isCrashing } from '../../runtime/exit'
import { isSamePipe } from '../bytes/descriptor/pipes'

/** About half of what an empty pipe or socket can store. */
const SAFE_BYTES = { pipe: 32 * 1024, socket: 64 * 1024 }
const MIN_PAUSE_BEFORE_TRACE_MS = 100
const MAX_PAUSE_MS = 1000

export class ExitPacer {
  readonly #stackTraceFollows: boolean
  readonly #safeBytes: number
  /** Bytes written since the reader last showed that it is reading. */
  #unreadBytes = 0
  #blockedSince: number | undefined
  #longestWaitMs = 0

  /** Create this once the process is exiting. `fd` is a pipe or a socket. */
  constructor(fd: number) {
    this.#stackTraceFollows = isCrashing() && isSamePipe(fd, 2)
    this.#safeBytes = fstatSync(fd).isSocket() ? SAFE_BYTES.socket : SAFE_BYTES.pipe
  }

  /** Throws if another write could take the room of the stack trace. */
  checkRoom(): void {
    if (this.#stackTraceFollows && this.#unreadBytes >= this.#safeBytes) {
      throw new Error('the rest of the pipe is kept free for the stack trace')
    }
  }

  recordWrite(byteCount: number): void {
    const now = performance.now()
    if (byteCount === 0) {
      this.#blockedSince ??= now
      return
    }
    this.#unreadBytes += byteCount
    if (this.#blockedSince === undefined) return
    // The pipe was full and has room again, so the reader is alive.
    this.#longestWaitMs = Math.max(this.#longestWaitMs, now - this.#blockedSince)
    this.#blockedSince = undefined
    this.#unreadBytes = 0
  }

  /** How long to pause: twice the reader's longest delay so far, so that it can read once more. */
  get pauseMs(): number {
    const minimum = this.#stackTraceFollows ? MIN_PAUSE_BEFORE_TRACE_MS : 0
    return Math.min(minimum + 2 * this.#longestWaitMs, MAX_PAUSE_MS)
  }
}
