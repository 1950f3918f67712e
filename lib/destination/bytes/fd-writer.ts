// Synchronous writes to a file descriptor, through sonic-boom.

import { SonicBoom } from 'sonic-boom'

/** Thrown from our `write` listener to stop sonic-boom, which then emits it as an `error` event. */
const PARTIAL_WRITE = new Error('partial write')

/** Never ends its SonicBoom, because that would close the descriptor. The caller closes `fd`. */
export class FdWriter {
  readonly fd: number
  #stream: SonicBoom | undefined
  // The state of the current call, which the stream's synchronous events fill in.
  #requested = 0
  #written = 0
  #error: NodeJS.ErrnoException | undefined

  constructor(fd: number) {
    this.fd = fd
  }

  /** Makes one system call. Returns the bytes written, or 0 under backpressure. */
  write(bytes: Buffer, start = 0): number {
    this.#requested = bytes.length - start
    this.#written = 0
    this.#stream ??= this.#createStream()
    // sonic-boom's types do not know that `contentMode: 'buffer'` takes a Buffer.
    this.#stream.write((start === 0 ? bytes : bytes.subarray(start)) as unknown as string)

    const error = this.#error
    if (error === undefined) return this.#written
    // The stream keeps what it could not write. The backlog has those bytes too, and knows where
    // lines end, so the stream is thrown away.
    this.#stream = undefined
    this.#error = undefined
    if (error === PARTIAL_WRITE || isBackpressure(error)) return this.#written
    throw error
  }

  #createStream(): SonicBoom {
    // A retry in sync mode would put the whole thread to sleep.
    const retryEAGAIN = (): boolean => false
    return new SonicBoom({ fd: this.fd, sync: true, contentMode: 'buffer', retryEAGAIN })
      .on('error', (error: Error) => {
        this.#error = error
      })
      .on('write', (written: number) => {
        this.#written = written
        // After a partial write, sonic-boom would write the rest. If that failed, we could not know
        // how many bytes had been written.
        if (written < this.#requested) throw PARTIAL_WRITE
      })
  }
}

export function isBackpressure({ code }: NodeJS.ErrnoException): boolean {
  return code === 'EAGAIN' || code === 'EBUSY'
}
