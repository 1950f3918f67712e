// A file descriptor other than 1 and 2. It belongs to the user, so it is never closed, and its
// blocking mode is never changed.

import { closeSync, fstatSync, write, writeSync } from 'node:fs'
import { isExiting } from '../../../runtime/exit'
import { FdWriter, isBackpressure } from '../fd-writer'
import { FILE_BATCH_SIZE, PIPE_BUF, type Batch, type Sink, type SinkListener } from '../sink'
import { isPipeOrSocket, openPrivateCopy } from './pipes'

/** The thread pool completes one write per event loop turn, so each has to carry many lines. */
const THREAD_POOL_BATCH_SIZE = 16 * 1024

interface ThreadPoolWrite {
  result?: { error: NodeJS.ErrnoException | null; byteCount: number }
}

export class DescriptorSink implements Sink {
  batchSize = PIPE_BUF
  readonly #fd: number
  readonly #listener: SinkListener
  #writer: FdWriter
  /** True for a socket or pipe where `openPrivateCopy` fails. A synchronous write could block. */
  #usesThreadPool = false
  #inFlight: ThreadPoolWrite | undefined

  constructor(fd: number, listener: SinkListener) {
    this.#fd = fd
    this.#listener = listener
    this.#writer = new FdWriter(fd)
  }

  open(): void {
    const fd = this.#fd
    assertWritable(fd)
    const copy = openPrivateCopy(fd)
    if (copy !== undefined) {
      this.#writer = new FdWriter(copy)
    } else if (isPipeOrSocket(fd)) {
      this.#usesThreadPool = true
      this.batchSize = THREAD_POOL_BATCH_SIZE
    } else if (fstatSync(fd).isFile()) {
      this.batchSize = FILE_BATCH_SIZE
    }
  }

  write(batch: Batch): number {
    if (this.#inFlight !== undefined) return this.#resultOf(this.#inFlight, batch)
    if (!this.#usesThreadPool || isExiting()) return this.#writer.write(batch.bytes, batch.sent)

    const inFlight: ThreadPoolWrite = {}
    this.#inFlight = inFlight
    write(this.#fd, batch.bytes.subarray(batch.sent), (error, byteCount) => {
      inFlight.result = { error, byteCount }
      // After backpressure, the destination's own retry delay applies.
      if (error === null || !isBackpressure(error)) this.#listener.onWritable()
    })
    return 0
  }

  /** Returns the bytes written, or 0 while the write is in flight or met backpressure. */
  #resultOf({ result }: ThreadPoolWrite, batch: Batch): number {
    if (result === undefined && !isExiting()) return 0
    this.#inFlight = undefined
    // At exit the callback never comes, but Node lets the thread pool finish the write.
    if (result === undefined) return batch.bytes.length - batch.sent
    if (result.error === null) return result.byteCount
    if (isBackpressure(result.error)) return 0
    throw result.error
  }

  close(): void {
    if (this.#writer.fd !== this.#fd) closeSync(this.#writer.fd)
    this.#writer = new FdWriter(this.#fd)
  }
}

/** Throws if the descriptor is closed, or open for reading only. */
export function assertWritable(fd: number): void {
  const stats = fstatSync(fd)
  if (stats.isFile() || stats.isFIFO()) writeSync(fd, '')
}
