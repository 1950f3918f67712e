// The contract between a ByteDestination and its sink: the file, pipe, program or stream behind it.

import type { ErrorReporter } from '../../errors/errors'

export const NEWLINE = 10

/** POSIX: a pipe takes a write of up to this size completely or not at all. */
export const PIPE_BUF = process.platform === 'linux' ? 4096 : 512

export const FILE_BATCH_SIZE = 128 * 1024

/** One or more whole lines. */
export interface Batch {
  bytes: Buffer
  lines: number
  /** After a partial write: how many bytes of the first line have been written. */
  sent: number
  /** The path that was current when these lines were added, if the sink is a rotating file. */
  path?: string | undefined
}

export interface Sink {
  /** The most bytes in one batch, unless a single line is longer. 0 means one line per batch. */
  readonly batchSize: number
  /**
   * The sink needs the event loop to make progress. Its `write` starts the work and returns 0. When
   * that is done, it calls `onWritable`, gets the same batch again, and returns the byte count.
   * Such a sink gets each unbuffered line at once, and only one try at exit.
   */
  readonly asynchronous?: boolean
  /** The sink keeps no reference to a batch's bytes once `write` has returned. */
  readonly borrowsBytes?: boolean
  /** The sink waits for the app's own output. A flush does not count this time as idle. */
  readonly waitingForApp?: boolean
  /** Returns the `Batch.path` for a line that is added now. */
  readonly currentPath?: (() => string) | undefined

  /** What this opens must not keep the process alive. `close` is called even if this fails. */
  open: () => void | Promise<void>
  /**
   * Writes the batch from `batch.sent` on, without waiting for a reader. Returns the number of
   * bytes written, or 0 under backpressure. Throws on a fault, and then gets the same batch
   * again, so it must not throw for a line that it can never take.
   */
  write: (batch: Batch) => number
  reopen?: () => void
  /** Called before the last lines are written, at close and at exit. */
  beforeFinalFlush?: () => void
  /**
   * Called at exit, after the last line. Writes the app's own output that is still stuck behind
   * our lines, and yields while it waits.
   */
  writeAppOutput?: () => Iterable<void>
  /** How long the process should pause after the last lines at exit. */
  exitPauseMs?: () => number
  close: () => void | Promise<void>
}

/** What a sink can tell its destination. */
export interface SinkListener {
  report: ErrorReporter
  /** The backpressure has ended, so pending lines can be written. */
  onWritable: () => void
  /** A fault began outside a call of `write`. */
  onFault: (error: unknown) => void
  /** Queues bytes again that a program did not read before it ended. They begin a line. */
  requeue: (bytes: Buffer) => void
}

export type SinkFactory = (listener: SinkListener) => Sink
