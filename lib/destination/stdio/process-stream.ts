// `process.stdout` or `process.stderr`, as a writer that we share with the app.

import { currentThread } from '../../runtime/thread'
import { hasQueuedWrites, isPartlyWritten, queuedWrites, unsentBytes } from '../internals'
import { LINE_END, NO_BYTES, type AppWriter, type DelegatedWrite } from './app-writer'

/** Several logs can share a stream, and only one of them may write its queue at exit. */
const takenStreams = new WeakSet<object>()

export class ProcessStream implements AppWriter {
  readonly #isMainThread = currentThread().isMainThread
  readonly #stream: NodeJS.WriteStream
  readonly #onWritten: () => void
  /** The stream's `bytesWritten` at the last check, plus the bytes that we delegated since. */
  #knownBytes = 0
  /** At exit: the stream's current write is a line of ours, which the sink finishes. */
  #isWritingOurLine = false

  /** Like the first `console.log`, the first use of the stream makes a pipe non-blocking. */
  constructor(fd: 1 | 2, onWritten: () => void) {
    this.#stream = fd === 1 ? process.stdout : process.stderr
    this.#onWritten = onWritten
  }

  /** A supervisor such as PM2, or a test runner, has replaced `write` to capture the output. */
  get isRedirected(): boolean {
    const prototype = Object.getPrototypeOf(this.#stream) as NodeJS.WriteStream
    return this.#stream.write !== prototype.write
  }

  get isTerminal(): boolean {
    return this.#stream.isTTY === true
  }

  get isBusy(): boolean {
    return this.#stream.writableLength > 0 || this.#stream.writableCorked > 0
  }

  /** Whether the app has written to the stream since the last call. */
  checkForAppOutput(): boolean {
    const { bytesWritten } = this.#stream
    const hasGrown = bytesWritten > this.#knownBytes
    this.#knownBytes = bytesWritten
    return hasGrown
  }

  permitsDirectWrite(): boolean {
    return !this.isBusy
  }

  delegate(bytes: Buffer): DelegatedWrite {
    const stream = this.#stream
    const isRedirected = this.isRedirected
    const isFirstInQueue = !this.isBusy
    let result: { error: Error | null | undefined } | undefined
    let isAwaited = false

    this.#knownBytes += bytes.length
    // A replacement for `write` may accept only strings.
    stream.write(isRedirected ? bytes.toString() : bytes, (error) => {
      // As in `console`: an error event without a listener would end the process.
      if (error && stream.listenerCount('error') === 0) stream.once('error', () => {})
      result = { error }
      if (isAwaited) this.#onWritten()
    })

    function poll(): number {
      if (result?.error) throw result.error
      // A replacement for `write` need not call back, and at exit no callback comes.
      const isWritten = result !== undefined || (!stream.writableLength && !stream.errored)
      isAwaited = !isWritten
      return isWritten ? bytes.length : 0
    }

    const abandon = (): number => {
      // In a worker, data that has left the stream's queue has been sent to the main thread, which
      // will write it.
      if (!this.#isMainThread) return hasQueuedWrites(stream) ? 0 : bytes.length
      const knowsProgress = isFirstInQueue && !isRedirected && !stream.errored
      this.#isWritingOurLine = knowsProgress
      return knowsProgress ? bytes.length - unsentBytes(stream) : 0
    }

    return { poll, abandon }
  }

  takeUnwritten(): Buffer {
    const stream = this.#stream
    if (unsentBytes(stream) === 0 || takenStreams.has(stream)) return NO_BYTES
    takenStreams.add(stream)
    // Node keeps the data of the current write where JavaScript cannot read it.
    const isLineCut = isPartlyWritten(stream) && !this.#isWritingOurLine
    // Behind a replaced `write`, the queue can contain lines of ours, which the sink writes again.
    const queue = this.isRedirected ? [] : queuedWrites(stream)
    return Buffer.concat([isLineCut ? LINE_END : NO_BYTES, ...queue])
  }
}
