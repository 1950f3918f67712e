// A Writable that belongs to the user, and so is never ended.

import type { Writable } from 'node:stream'
import type { ByteTarget, TargetSpec } from '../target-types'
import type { Batch, Sink, SinkListener } from './sink'

/** Large, so that a stream that needs an event loop turn for each write can keep up. */
const BYTE_STREAM_BATCH_SIZE = 1024 * 1024

interface StreamWrite {
  done: boolean
  error?: unknown
}

export function isStream(target: TargetSpec['target']): boolean {
  return typeof (target as Writable).on === 'function'
}

export function streamTarget({ target }: TargetSpec): ByteTarget {
  const createSink = (listener: SinkListener): Sink => new StreamSink(target as Writable, listener)
  return { takes: 'bytes', key: target, name: 'stream', createSink }
}

/** Keeps one write in flight, so that a line counts as written only once the stream says so. */
export class StreamSink implements Sink {
  readonly batchSize: number
  readonly asynchronous = true
  readonly #stream: Writable
  readonly #listener: SinkListener
  #inFlight: StreamWrite | undefined
  readonly #onError = (error: Error): void => this.#listener.onFault(error)

  constructor(stream: Writable, listener: SinkListener) {
    this.#stream = stream
    this.#listener = listener
    const isByteStream = stream.writableLength !== undefined && !stream.writableObjectMode
    this.batchSize = isByteStream ? BYTE_STREAM_BATCH_SIZE : 0
  }

  open(): void {
    this.#assertWritable()
    this.#stream.on('error', this.#onError)
  }

  /** Returns 0 while the write is in flight. The destination calls again with the same batch. */
  write({ bytes }: Batch): number {
    const write = this.#inFlight ?? this.#startWrite(bytes)
    if (!write.done) {
      // A destroyed stream may never call back.
      if (this.#stream.destroyed) this.#assertWritable()
      this.#inFlight = write
      return 0
    }
    this.#inFlight = undefined
    if (write.error) throw write.error
    return bytes.length
  }

  close(): void {
    // An error event without a listener would end the process.
    const mayStillEmitError = this.#inFlight !== undefined || this.#stream.errored
    if (!mayStillEmitError) this.#stream.removeListener('error', this.#onError)
  }

  #startWrite(bytes: Buffer): StreamWrite {
    this.#assertWritable()
    const write: StreamWrite = { done: false }
    this.#stream.write(bytes.toString(), (error) => {
      write.done = true
      write.error = error
      if (this.#inFlight === write) this.#listener.onWritable()
    })
    // A synchronous stream calls back only in the next tick, which never comes at exit.
    if (!this.#stream.writableLength && !this.#stream.errored) write.done = true
    return write
  }

  #assertWritable(): void {
    const { errored, destroyed, writableEnded } = this.#stream
    if (errored) throw errored
    if (destroyed || writableEnded) throw new Error('the stream has ended')
  }
}
