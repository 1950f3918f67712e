// The bytes that a request received and sent, headers included, for %I, %O and %S.

import type { Socket } from 'node:net'
import type { Readable } from 'node:stream'
import { headerSize, listHeaders } from '../exchange/headers'
import type { Outcome, RawRequest } from '../exchange/types'
import { bytesTakenBySystem, SOCKETS_COUNT_BYTES } from './lower/internals'
import { byteLength, type Chunk } from './request-tracker'

export const WIRE_BYTES_UNSUPPORTED =
  'the bytes on the wire cannot be counted, so %I, %O and %S are "-"'

/** Divides the byte totals of an HTTP/1 socket among its requests. */
export class WireCounter {
  readonly #socket: Socket
  // The socket's totals when the last request ended. NaN if the next request's start is unknown.
  #bytesRead = 0
  #bytesWritten = 0
  /** Set when the socket fails or is destroyed, because its queued data is then never sent. */
  #finalBytesWritten: number | undefined

  constructor(socket: Socket) {
    this.#socket = socket
  }

  get isSupported(): boolean {
    return validCount(this.#socket.bytesWritten) !== undefined
  }

  /**
   * Skips the responses that an outer server sent by itself, and returns whether there were any.
   * `isStillWriting` means that such a response has not finished yet.
   */
  skipUntrackedResponses(isStillWriting: boolean): boolean {
    const { bytesWritten } = this.#socket
    if (!isStillWriting && bytesWritten === this.#bytesWritten) return false
    this.#bytesRead = NaN
    this.#bytesWritten = isStillWriting ? NaN : bytesWritten
    return true
  }

  /** Must be called while the socket still has its queue. */
  socketAborting(error: NodeJS.ErrnoException | null | undefined): void {
    // After a failed write, the queue no longer shows how much of that write was sent.
    this.#finalBytesWritten ??= error?.syscall === 'write' ? NaN : bytesTakenBySystem(this.#socket)
  }

  /** Returns the bytes read since the last call. */
  takeBytesIn(): number | undefined {
    const before = this.#bytesRead
    this.#bytesRead = this.#socket.bytesRead
    return validCount(this.#bytesRead - before)
  }

  /** Returns the bytes written since the last call. */
  takeBytesOut(): number | undefined {
    const before = this.#bytesWritten
    this.#bytesWritten = this.#socket.bytesWritten
    if (this.#bytesWritten === before) return validCount(0)
    return validCount((this.#finalBytesWritten ?? this.#bytesWritten) - before)
  }
}

function validCount(bytes: number): number | undefined {
  return SOCKETS_COUNT_BYTES && bytes >= 0 ? bytes : undefined
}

/** For HTTP/2 and injected requests, which no socket counts: the headers as text, plus the body. */
export class WireEstimate {
  #bodyBytesIn = 0

  constructor(requestBody: Readable) {
    const { push } = requestBody
    const count = (chunk: Chunk, encoding: unknown): void => {
      this.#bodyBytesIn += byteLength(chunk, encoding)
    }
    function countedPush(this: Readable, chunk: Chunk | null, encoding?: BufferEncoding): boolean {
      if (chunk) count(chunk, encoding)
      return push.call(this, chunk, encoding)
    }
    requestBody.push = countedPush
  }

  addTo(outcome: Outcome, request: RawRequest): void {
    outcome.bytesIn = headerSize(request.rawHeaders ?? []) + this.#bodyBytesIn
    if (outcome.bodyBytes === undefined) return
    outcome.bytesOut = headerSize(listHeaders(outcome.headers)) + outcome.bodyBytes
  }
}
