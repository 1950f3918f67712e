// Listens to what is written to one response or socket, changing nothing.

import { Buffer } from 'node:buffer' // The global is a getter, which costs on every call.
import type { ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import type { Exchange } from './exchange'

export type Chunk = string | Uint8Array
export type Method = (this: object, chunk: unknown, encoding: unknown, callback: unknown) => unknown

const COUNTED = Symbol('apacheLog.counted')
type Counted = { [COUNTED]?: Exchange, write: Method, end: Method }

/** Counts the body into the exchange. This is on every request's path, so it makes no closures. */
export function countBody (exchange: Exchange, response: ServerResponse): void {
  const counted = response as unknown as Counted
  if (counted[COUNTED] !== undefined) return
  counted[COUNTED] = exchange
  exchange.uncountedWrite = counted.write
  exchange.uncountedEnd = counted.end
  counted.write = countingWrite as Method
  counted.end = countingEnd as Method
}

function countingWrite (this: Counted, chunk: unknown, encoding: unknown, callback: unknown): unknown {
  const exchange = this[COUNTED]!
  if (!exchange.bodyEnded) count(exchange, chunk, encoding)
  return exchange.uncountedWrite!.call(this, chunk, encoding, callback)
}

function countingEnd (this: Counted, chunk: unknown, encoding: unknown, callback: unknown): unknown {
  const exchange = this[COUNTED]!
  if (!exchange.bodyEnded) count(exchange, chunk, encoding)
  // Set first, since some `end` methods hand their chunk to `write`.
  exchange.bodyEnded = true
  return exchange.uncountedEnd!.call(this, chunk, encoding, callback)
}

function count (exchange: Exchange, chunk: unknown, encoding: unknown): void {
  if (isChunk(chunk) && exchange.connection.carries(exchange)) exchange.bodyBytes += byteLength(chunk, encoding)
}

export function tapSocket (socket: Socket, listener: (chunk: Chunk, encoding: unknown) => void): void {
  for (const name of ['write', 'end'] as const) {
    const method = socket[name] as Method
    Reflect.set(socket, name, (chunk: unknown, encoding: unknown, callback: unknown) => {
      if (isChunk(chunk) && socket.writable) listener(chunk, encoding)
      return method.call(socket, chunk, encoding, callback)
    })
  }
}

function isChunk (chunk: unknown): chunk is Chunk {
  return typeof chunk === 'string' || chunk instanceof Uint8Array
}

export function byteLength (chunk: Chunk, encoding: unknown): number {
  return Buffer.byteLength(chunk, typeof encoding === 'string' ? encoding as BufferEncoding : undefined)
}
