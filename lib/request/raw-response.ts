// Reads a response that was written straight to the socket: a refusal, an upgrade or a hijack.

import { byteLength, type Chunk } from './tap'

const LONGEST_HEAD = 64 * 1024

export class RawResponse {
  status: number | undefined
  head = ''
  bodyBytes = 0
  #state: 'head' | 'body' | 'not HTTP' = 'head'

  take (chunk: Chunk, encoding: unknown): void {
    if (this.#state === 'body') this.bodyBytes += byteLength(chunk, encoding)
    if (this.#state !== 'head') return

    this.head += typeof chunk === 'string' ? chunk.slice(0, LONGEST_HEAD) : Buffer.from(chunk.subarray(0, LONGEST_HEAD)).toString('latin1')
    this.bodyBytes += byteLength(chunk, encoding)
    const status = /^HTTP\/1\.\d (\d{3})/.exec(this.head)?.[1]
    const interim = status?.[0] === '1' && status !== '101'
    if (status !== undefined && !interim) this.status = Number(status)

    const blankLine = /\r?\n\r?\n/.exec(this.head)
    if (blankLine === null) {
      if (this.head.length >= LONGEST_HEAD) this.#state = 'not HTTP'
    } else if (interim) {
      [this.head, this.bodyBytes] = ['', 0]
    } else {
      this.head = this.head.slice(0, blankLine.index + blankLine[0].length)
      this.bodyBytes -= typeof chunk === 'string' ? byteLength(this.head, encoding) : this.head.length
      this.#state = 'body'
    }
  }

  get headComplete (): boolean {
    return this.#state === 'body'
  }
}
