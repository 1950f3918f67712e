// Keeps the lines that a target rejects from blocking the lines behind them.
//
// A target that throws is either down, or rejects only this line. If it accepts a later line and
// then rejects this line again, the line is at fault, and is dropped. A target that is down accepts
// no line, so nothing is dropped.

import type { Backlog } from './bytes/backlog'
import type { Batch, Sink } from './bytes/sink'

/** How often a line must fail before the later lines are tried, and again before it is dropped. */
const MAX_TRIES = 8

/** Only for a function or a logger, which takes one line per batch. */
export class RejectedLines {
  readonly #sink: Sink
  readonly #backlog: Backlog
  /** How often in a row the sink has thrown for the oldest line. */
  #rejections = 0
  /** A line was dropped, and the backlog has not been empty since. More are likely to follow. */
  #expectsBadLines = false
  /** The lines before this position in the backlog have been tried. */
  #firstUntried = 1
  /** The position of the line that was last tried for a second time. */
  #lastRetried = 0

  constructor(sink: Sink, backlog: Backlog) {
    this.#sink = sink
    this.#backlog = backlog
  }

  /** Whether the next rejection leads to a try of the later lines. */
  get isBlocked(): boolean {
    return this.#rejections >= MAX_TRIES || this.#expectsBadLines
  }

  /** Call this when the sink has accepted the oldest line. */
  accepted(): void {
    this.#firstUntried = 1
    this.#rejections = 0
    if (this.#backlog.lines === 0) this.#expectsBadLines = false
  }

  /** The target may have been down when the later lines were tried. */
  beforeFlush(): void {
    this.#firstUntried = 1
  }

  /** There is no time for more retries, so the next rejection leads to a try of every line. */
  beforeFinalFlush(): void {
    if (this.#rejections > 0) this.#rejections = MAX_TRIES
    this.beforeFlush()
  }

  /** Call this when the newest line was removed from the backlog. */
  newestDropped(): void {
    this.#firstUntried = Math.min(this.#firstUntried, this.#backlog.lines)
  }

  /**
   * Call this when the sink has thrown for the oldest line. It may write later lines, and drop
   * the lines in front of them. Returns undefined if the sink has accepted no line.
   */
  tryLaterLines(): { dropped: number } | undefined {
    this.#rejections++
    if (!this.isBlocked) return undefined
    const hasUntried = this.#firstUntried < this.#backlog.lines
    const suspects = hasUntried ? this.#writeLaterLine() : this.#retryLaterLine()
    if (suspects === undefined) return undefined

    let dropped = 0
    while (dropped < suspects && !this.#retryOldest()) {
      this.#backlog.remove(0, 'dropped')
      dropped++
    }
    this.#expectsBadLines = dropped > 0
    this.accepted()
    return { dropped }
  }

  /** Tries each later line once. Returns how many lines are in front of the first accepted one. */
  #writeLaterLine(): number | undefined {
    for (; this.#firstUntried < this.#backlog.lines; this.#firstUntried++) {
      if (this.#tryToWrite(this.#firstUntried)) return this.#firstUntried
    }
    return undefined
  }

  /** The target may have been down for them all, so each call gives one more line another try. */
  #retryLaterLine(): number | undefined {
    const laterLines = this.#backlog.lines - 1
    if (laterLines < 1) return undefined
    this.#lastRetried = (this.#lastRetried % laterLines) + 1
    return this.#tryToWrite(this.#lastRetried) ? this.#lastRetried : undefined
  }

  #retryOldest(): boolean {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      if (this.#tryToWrite(0)) return true
    }
    return false
  }

  #tryToWrite(position: number): boolean {
    try {
      this.#sink.write(this.#backlog.at(position) as Batch)
    } catch {
      return false
    }
    this.#backlog.remove(position, 'written')
    return true
  }
}
