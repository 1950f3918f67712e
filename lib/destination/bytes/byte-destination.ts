// One place that lines go to. Decides when lines are written, and retries when a write fails.

import { performance } from 'node:perf_hooks'
import type { DestinationStats } from '../../../types/decorators'
import { messageOf, type ErrorReporter } from '../../errors/errors'
import { sleep, startTimer, type CancelTimer } from '../../runtime/timers'
import type { Bytes } from '../../text/bytes'
import { Backlog } from './backlog'
import { FaultTracker } from '../faults'
import { FlushDeadline } from '../flush-deadline'
import { RejectedLines } from '../rejected-lines'
import type { Batch, LoggerCall, Sink, SinkFactory } from './sink'

export interface Buffering {
  /** The lines are written as soon as this many bytes are waiting. */
  size: number
  /** In milliseconds. 0 means unbuffered: the lines are written in the same event loop turn. */
  flushInterval: number
  /** New lines are dropped while this many bytes are waiting. */
  maxPending: number
}

/** `busy`: the sink is under backpressure. `broken`: the sink's last write threw. */
type State = 'ready' | 'busy' | 'broken' | 'closed'

/** The delay between retries doubles, from 1 ms up to these limits. */
const MAX_RETRY_DELAY_MS = { busy: 50, broken: 500 }
const FLUSH_POLL_MS = 1

export class Destination {
  /** The name of the target, for messages and `stats()`. */
  readonly target: string
  readonly #sink: Sink
  readonly #faults: FaultTracker
  readonly #backlog = new Backlog()
  /** Undefined unless the sink may reject single lines. */
  readonly #rejectedLines: RejectedLines | undefined
  readonly #onUnbufferedLine: (destination: Destination) => void
  /** Starts without limits, and `addBuffering` lowers them for each log. */
  #buffering: Buffering = { size: Infinity, flushInterval: Infinity, maxPending: Infinity }
  #state: State = 'ready'
  #wasOpened = false
  #hasUnbufferedLines = false
  #isWriting = false
  /** Cancels the timer for the flush interval or for a retry. */
  #cancelTimer: CancelTimer | undefined
  #retryDelayMs = 0

  /** After `onUnbufferedLine`, the owner must call `writeUnbuffered` in the same loop turn. */
  constructor(
    target: string,
    createSink: SinkFactory,
    report: ErrorReporter,
    onUnbufferedLine: (destination: Destination) => void,
  ) {
    this.target = target
    this.#faults = new FaultTracker(target, report)
    this.#onUnbufferedLine = onUnbufferedLine
    this.#sink = createSink({
      report,
      onWritable: this.writePending,
      onFault: (error) => this.#faults.writeFailed(error),
      onLineLost: (error) => {
        this.#backlog.uncountWrittenLine()
        this.#faults.lineDropped(`${messageOf(error)}. Lines that the target rejects are dropped`)
      },
      requeue: (bytes) => this.#backlog.requeue(bytes),
    })
    if (this.#sink.mayRejectLines) {
      this.#rejectedLines = new RejectedLines(this.#sink, this.#backlog)
    }
  }

  /** Logs that share a destination get the lowest value of each setting. */
  addBuffering({ size, flushInterval, maxPending }: Buffering): void {
    // Unbuffered lines of one event loop turn normally share a write, which saves system calls.
    // A write to a stream or a function is not a system call, and the receiver may expect one line
    // per write. For those sinks, `size: 0` writes each line at once.
    const writesEachLine = this.#sink.asynchronous || this.#sink.batchSize === 0
    const current = this.#buffering
    this.#buffering = {
      size: flushInterval === 0 && writesEachLine ? 0 : Math.min(current.size, size),
      flushInterval: Math.min(current.flushInterval, flushInterval),
      maxPending: Math.min(current.maxPending, maxPending),
    }
  }

  async open(): Promise<void> {
    await this.#sink.open()
    this.#wasOpened = true
  }

  write(line: Bytes, call?: LoggerCall): void {
    const { size, flushInterval, maxPending } = this.#buffering
    if (this.#state === 'closed') {
      const reason = this.#wasOpened
        ? 'a request ended after the log was closed'
        : 'the log could not be opened at start-up, so its lines are dropped'
      this.#faults.lineDropped(reason)
      return
    }
    if (!this.#makeRoomFor(line)) {
      if (this.#offerBeyondLimit(line, call)) return
      const reason = `maxPending (${maxPending} bytes) is reached, so new lines are dropped`
      this.#faults.lineDropped(reason)
      return
    }

    this.#backlog.add(line, this.#sink.batchSize, this.#sink.currentPath?.(), call)
    // In any other state, a retry is already scheduled.
    if (this.#state !== 'ready') return
    if (this.#backlog.size >= size) {
      this.writePending()
    } else if (flushInterval > 0) {
      this.#cancelTimer ??= startTimer(flushInterval, this.writePending)
    } else if (!this.#hasUnbufferedLines) {
      this.#hasUnbufferedLines = true
      this.#onUnbufferedLine(this)
    }
  }

  /** Writes the line, and the lines before it, without waiting for the buffer to fill. */
  writeNow(line: Bytes, call?: LoggerCall): void {
    this.write(line, call)
    if (this.#state === 'ready') this.writePending()
  }

  /** Writes the unbuffered lines that were added in this event loop turn. */
  writeUnbuffered(): void {
    this.#hasUnbufferedLines = false
    if (this.#state === 'ready' && this.#backlog.lines > 0) this.writePending()
  }

  /** Writes as much of the backlog as the sink accepts now. */
  readonly writePending = (): void => {
    // A write can run the app's code, such as `onError` or a stream, and that code may flush.
    if (this.#state === 'closed' || this.#isWriting) return
    this.#stopTimer()
    this.#isWriting = true
    try {
      const wroteAll = this.#writeBatches()
      if (!wroteAll) return this.#retryLater('busy')
    } catch (error) {
      this.#retryLater('broken')
      return this.#faults.writeFailed(error)
    } finally {
      this.#isWriting = false
    }
    this.#state = 'ready'
    this.#retryDelayMs = 0
    if (!this.#sink.failing) this.#faults.recovered()
  }

  stats(): DestinationStats {
    const { written, lines: pending } = this.#backlog
    return { target: this.target, written, dropped: this.#faults.dropped, pending }
  }

  async flush(): Promise<void> {
    this.#rejectedLines?.beforeFlush()
    const linesLeft = await this.#flushAsync()
    if (linesLeft > 0) this.#faults.flushIncomplete(linesLeft)
  }

  reopen(): void {
    if (this.#sink.reopen === undefined || this.#state === 'closed') return
    this.#sink.reopen()
    this.writePending()
  }

  async close(): Promise<void> {
    this.#beforeFinalFlush()
    await this.#flushAsync()
    this.#state = 'closed'
    this.#stopTimer()
    await this.#sink.close()
    this.#faults.closed('close', this.#backlog.discard())
  }

  /** Writes the last lines synchronously. Yields whenever the caller should let time pass. */
  *exit(): Generator<void> {
    this.#beforeFinalFlush()
    if (this.#sink.asynchronous) this.writePending()
    else yield* this.#flushSteps()
    const wroteAllLines = this.#backlog.written > 0 && this.#backlog.lines === 0
    if (wroteAllLines) yield* this.#sink.writeAppOutput?.() ?? []
    this.#state = 'closed'
    this.#faults.closed('exit', this.#backlog.discard())

    const pauseEnd = performance.now() + (this.#sink.exitPauseMs?.() ?? 0)
    while (performance.now() < pauseEnd) yield
  }

  /** Writes pending lines if the new line exceeds `maxPending`. Returns whether it then fits. */
  #makeRoomFor(line: Bytes): boolean {
    const maxSize = this.#buffering.maxPending - line.length
    if (this.#backlog.size <= maxSize) return true
    if (this.#state === 'ready') this.writePending()
    // A single line that is longer than `maxPending` is accepted by an empty backlog.
    return this.#backlog.size <= Math.max(0, maxSize)
  }

  /** Returns false if backpressure stopped it before the backlog was empty. */
  #writeBatches(): boolean {
    for (let batch = this.#backlog.peek(); batch !== undefined; batch = this.#backlog.peek()) {
      if (!this.#writeOldest(batch)) return false
      // On a full disk every retry writes part of a line, which must not reset the delay.
      if (this.#state !== 'broken') this.#retryDelayMs = 0
    }
    return true
  }

  /** Returns false under backpressure. */
  #writeOldest(batch: Batch): boolean {
    try {
      const byteCount = this.#sink.write(batch)
      if (byteCount === 0) return false
      this.#backlog.advance(byteCount)
      this.#rejectedLines?.accepted()
    } catch (error) {
      const progress = this.#rejectedLines?.tryLaterLines()
      if (progress === undefined) throw error
      this.#faults.linesSkipped(progress.dropped)
    }
    return true
  }

  /**
   * Rejected lines may have filled the backlog, and only a new line can show that. The line is
   * kept, and the result is true, only if the sink then accepts some line, which makes room.
   */
  #offerBeyondLimit(line: Bytes, call: LoggerCall | undefined): boolean {
    if (!this.#rejectedLines?.isBlocked || this.#isWriting) return false
    const backlog = this.#backlog
    const { written } = backlog
    backlog.add(line, this.#sink.batchSize, undefined, call)
    this.writePending()
    if (backlog.written > written) return true
    backlog.remove(backlog.lines - 1, 'dropped')
    this.#rejectedLines.newestDropped()
    return false
  }

  #retryLater(state: 'busy' | 'broken'): void {
    this.#state = state
    this.#retryDelayMs = Math.min(Math.max(1, this.#retryDelayMs * 2), MAX_RETRY_DELAY_MS[state])
    this.#cancelTimer = startTimer(this.#retryDelayMs, this.writePending)
  }

  #stopTimer(): void {
    this.#cancelTimer?.()
    this.#cancelTimer = undefined
  }

  #beforeFinalFlush(): void {
    this.#rejectedLines?.beforeFinalFlush()
    this.#sink.beforeFinalFlush?.()
  }

  async #flushAsync(): Promise<number> {
    const steps = this.#flushSteps()
    for (;;) {
      const { done, value: linesLeft } = steps.next()
      if (done) return linesLeft
      await sleep(FLUSH_POLL_MS)
    }
  }

  /**
   * Writes the lines that are pending now, and returns how many of them are left. It is a
   * generator because a flush waits asynchronously and an exit waits synchronously.
   */
  *#flushSteps(): Generator<void, number> {
    const backlog = this.#backlog
    // The value of `backlog.written` at which the flush is complete.
    const goal = backlog.written + backlog.lines
    const deadline = new FlushDeadline()
    let { written } = backlog
    for (;;) {
      this.writePending()
      if (backlog.written > written || this.#sink.waitingForApp) deadline.recordProgress()
      written = backlog.written

      if (written >= goal) return 0
      const givesUp = deadline.hasPassed || this.#state !== 'busy'
      if (givesUp) return Math.min(backlog.lines, goal - written)
      yield
    }
  }
}
