// The SonicBoom of Fastify's logger, as a writer that we share with the app.
//
// A SonicBoom writes its queue in chunks of whole lines, one chunk at a time, in the thread pool.
// Under load it is never idle, so our lines go out in the gaps between its chunks.

import { performance } from 'node:perf_hooks'
import {
  completedChunk,
  currentChunk,
  flushesCurrentChunk,
  queuedBytes,
  type PinoSonicBoom,
} from '../internals'
import { NEWLINE, PIPE_BUF } from '../bytes/sink'
import { LINE_END, NO_BYTES, type AppWriter, type DelegatedWrite } from './app-writer'

/** While the logger is busy, we write at most about this many bytes for each of its chunks. */
const QUOTA_PER_CHUNK = 32 * 1024
/** If a chunk is unfinished after this many calls of `poll`, the reader is assumed to be stuck. */
const POLLS_UNTIL_STALLED = 3
/** For this long after a stall, the reader counts as slow. */
const SLOW_READER_MS = 1000

/**
 * What `takeUnwritten` found out about each stream's chunk. Several logs can share a stream, and
 * only one of them may write the chunk.
 */
const chunksAtExit = new WeakMap<PinoSonicBoom, 'unwritten' | 'unknown'>()

export class LoggerStream implements AppWriter {
  readonly #stream: PinoSonicBoom
  readonly #onLoggerWrite: () => void
  #isListening = false
  /** True only during a `write` event that completed a chunk, before the next chunk starts. */
  #isBetweenChunks = false
  #quotaLeft = QUOTA_PER_CHUNK
  /** The bytes in the logger's queue, up to the end of the lines that we delegated to it. */
  #bytesUntilDone = 0
  #pollsWithoutProgress = 0
  #lastStallAt = -Infinity

  constructor(stream: PinoSonicBoom, onLoggerWrite: () => void) {
    this.#stream = stream
    this.#onLoggerWrite = onLoggerWrite
  }

  /** A stream with `maxLength` would silently drop our lines when it is full. */
  get acceptsLines(): boolean {
    return !this.#stream.destroyed && !this.#stream.maxLength
  }

  get isBusy(): boolean {
    return currentChunk(this.#stream) !== undefined
  }

  get hasSlowReader(): boolean {
    return performance.now() - this.#lastStallAt < SLOW_READER_MS
  }

  /** The current chunk was written only in part, or a recent chunk had to wait. */
  get #pipeWasFull(): boolean {
    return Buffer.isBuffer(currentChunk(this.#stream)) || this.hasSlowReader
  }

  /** Whether pino's flush at exit would write later records, but skip the current chunk. */
  get flushSkipsChunk(): boolean {
    const chunk = currentChunk(this.#stream)
    if (chunk === undefined || flushesCurrentChunk(this.#stream)) return false
    return queuedBytes(this.#stream) > Buffer.byteLength(chunk)
  }

  permitsDirectWrite(size: number): boolean {
    const chunk = currentChunk(this.#stream)
    if (chunk === undefined) {
      this.#quotaLeft = QUOTA_PER_CHUNK
      return true
    }
    // Two atomic writes cannot mix, even if they happen at the same moment.
    if (this.#quotaLeft > 0 && (this.#isBetweenChunks || isAtomic(chunk))) {
      this.#quotaLeft -= size
      return true
    }
    this.#listenForNextWrite()
    return false
  }

  delegate(bytes: Buffer): DelegatedWrite | undefined {
    const stream = this.#stream
    this.#listenForNextWrite()
    // If the logger is stuck, lines in its queue would be lost at exit. So we keep them.
    if (this.isBusy && !this.#isBetweenChunks) return undefined

    // During the `write` event, sonic-boom 4 still counts the chunk that it has just written.
    const justWritten = this.#isBetweenChunks ? Buffer.byteLength(currentChunk(stream) ?? '') : 0
    this.#bytesUntilDone = queuedBytes(stream) - justWritten + bytes.length
    stream.write(bytes.toString())
    this.#pollsWithoutProgress = 0

    const poll = (): number => {
      if (this.#bytesUntilDone <= 0 || queuedBytes(stream) === 0) return bytes.length
      // A stream with `minLength` may be holding the lines back.
      if (!this.isBusy && !stream.destroyed) stream.flush()
      if (queuedBytes(stream) === 0) return bytes.length
      // After EPIPE, pino discards everything without an error.
      if (!this.isBusy) throw new Error("Fastify's logger can no longer write to this output")
      this.#pollsWithoutProgress++
      if (this.#pollsWithoutProgress > POLLS_UNTIL_STALLED) this.#lastStallAt = performance.now()
      this.#listenForNextWrite()
      return 0
    }

    const abandon = (): number => {
      const chunkSize = Buffer.byteLength(currentChunk(stream) ?? '')
      const bytesBeforeOurs = this.#bytesUntilDone - bytes.length
      const startsInChunk = bytesBeforeOurs < chunkSize
      const mayHaveFailed = this.#pipeWasFull && chunksAtExit.get(stream) === 'unknown'
      if (!startsInChunk || !mayHaveFailed) return bytes.length
      // A second copy is better than a lost line. Count only the whole lines known to be written.
      const written = bytes.length - this.#bytesUntilDone
      return written > 0 ? bytes.lastIndexOf(NEWLINE, written - 1) + 1 : 0
    }

    return { poll, abandon }
  }

  /** At exit pino writes its queue, but does not retry the chunk that it was writing. */
  takeUnwritten(): Buffer {
    const chunk = currentChunk(this.#stream)
    if (chunk === undefined || chunksAtExit.has(this.#stream)) return NO_BYTES
    const state = isThreadPoolIdle() ? 'unwritten' : 'unknown'
    chunksAtExit.set(this.#stream, state)
    if (state === 'unwritten') return Buffer.from(chunk)
    return this.#pipeWasFull && !isAtomic(chunk) ? LINE_END : NO_BYTES
  }

  /** Removes our listener. The logger's stream stays open. */
  stopListening(): void {
    this.#stream.off('write', this.#onWrite)
    this.#isListening = false
  }

  /** We listen only while we wait, so that a logger that outlives the app keeps no listener. */
  #listenForNextWrite(): void {
    if (!this.#isListening) this.#stream.on('write', this.#onWrite)
    this.#isListening = true
  }

  readonly #onWrite = (byteCount: number): void => {
    this.stopListening()
    this.#bytesUntilDone -= byteCount
    this.#pollsWithoutProgress = 0
    this.#isBetweenChunks = completedChunk(this.#stream, byteCount)
    if (this.#isBetweenChunks) this.#quotaLeft = QUOTA_PER_CHUNK
    try {
      this.#onLoggerWrite()
    } finally {
      this.#isBetweenChunks = false
    }
  }
}

/** Whether a pipe takes the chunk completely or not at all. */
function isAtomic(chunk: string | Buffer): boolean {
  return typeof chunk === 'string' && Buffer.byteLength(chunk) <= PIPE_BUF
}

/**
 * If no file operation is in the thread pool, a logger's current chunk waits for a retry, and so is
 * unwritten. Otherwise we cannot tell at exit, because results arrive through the event loop.
 */
function isThreadPoolIdle(): boolean {
  return !process.getActiveResourcesInfo().includes('FSReqCallback')
}
