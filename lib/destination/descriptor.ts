// A descriptor that belongs to the user, and so is never closed.

import { fstatSync, writeSync } from 'node:fs'
import { Socket } from 'node:net'
import { isMainThread } from 'node:worker_threads'
import { FILE_BATCH, PIPE_BUF, type Batch, type Sink } from './sink'
import { Writer } from './writer'

export class DescriptorSink implements Sink {
  batchSize = PIPE_BUF
  readonly #writer: Writer
  #socket: object | undefined

  constructor (fd: number) {
    this.#writer = new Writer(fd)
  }

  open (): void {
    const { fd } = this.#writer
    const stats = fstatSync(fd)
    if (stats.isFile()) {
      writeSync(fd, '') // Fails now if it is open for reading only.
      this.batchSize = FILE_BATCH
    } else if (stats.isFIFO() || stats.isSocket()) {
      this.#socket = socketFor(fd)
    }
  }

  write (batch: Batch): number {
    if (this.#socket !== undefined) keepNonBlocking(this.#socket)
    return this.#writer.write(batch)
  }

  close (): void {}
}

/** A socket object is Node's only way to make a descriptor non-blocking. This one is never read, written or destroyed. */
function socketFor (fd: number): object | undefined {
  if (isMainThread && fd <= 2) return fd === 1 ? process.stdout : process.stderr
  try {
    return new Socket({ fd, readable: false, writable: false }).unref()
  } catch {
    return undefined // The event loop has it already, and has made it non-blocking.
  }
}

/** The mode is shared with every process that has the pipe, and each one that starts or ends may reset it. */
function keepNonBlocking (socket: { _handle?: { setBlocking?: (on: boolean) => void } }): void {
  if (process.platform !== 'win32') socket._handle?.setBlocking?.(false)
}
