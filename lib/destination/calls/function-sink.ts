// A function that takes one line per call: an object's `write`, or a method of a logger.

import { types } from 'node:util'
import { runInContext } from '../../runtime/async-context'
import type { Batch, Sink, SinkListener } from '../bytes/sink'

export type WriteLine = (line: string, level: string | undefined) => unknown

export class FunctionSink implements Sink {
  readonly batchSize = 0
  readonly mayRejectLines = true
  failing = false
  readonly #writeLine: WriteLine
  readonly #listener: SinkListener

  constructor(writeLine: WriteLine, listener: SinkListener) {
    this.#writeLine = writeLine
    this.#listener = listener
  }

  open(): void {}

  write({ bytes, call }: Batch): number {
    const line = bytes.toString()
    const result = runInContext(call?.asyncContext, () => this.#writeLine(line, call?.level))
    // As in morgan, the next line does not wait for the promise.
    if (types.isPromise(result)) result.then(this.#onFulfilled, this.#onRejected)
    return bytes.length
  }

  close(): void {}

  readonly #onFulfilled = (): void => {
    if (!this.failing) return
    this.failing = false
    this.#listener.onWritable()
  }

  readonly #onRejected = (error: unknown): void => {
    this.failing = true
    this.#listener.onLineLost(error)
  }
}
