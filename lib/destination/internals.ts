// Everything that destinations read from Node and pino beyond their documented API. Nothing here
// changes the objects that it reads, and any of it may be absent.

import type { Writable } from 'node:stream'
import { tryOrUndefined } from '../errors/try'

interface SocketInternals {
  _handle?: { writeQueueSize?: number } | null
  _writableState?: { writelen: number }
  writableBuffer?: Array<{ chunk: string | Uint8Array; encoding: BufferEncoding }>
}

/** The bytes of the stream's current write that the operating system has not taken yet. */
export function unsentBytes(stream: Writable): number {
  return (stream as SocketInternals)._handle?.writeQueueSize ?? 0
}

/** Whether the operating system has taken some, but not all, of the stream's current write. */
export function isPartlyWritten(stream: Writable): boolean {
  const unsent = unsentBytes(stream)
  return unsent > 0 && unsent !== (stream as SocketInternals)._writableState?.writelen
}

/** Whether later writes are waiting behind the stream's current write. */
export function hasQueuedWrites(stream: Writable): boolean {
  return (stream as SocketInternals).writableBuffer?.length !== 0
}

/** The data of the writes that wait behind the stream's current write. */
export function queuedWrites(stream: Writable): Uint8Array[] {
  const writes = (stream as SocketInternals).writableBuffer ?? []
  return writes.map(({ chunk, encoding }) =>
    typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk,
  )
}

/** The SonicBoom that a pino logger writes to. */
export interface PinoSonicBoom {
  fd: number
  destroyed: boolean
  maxLength?: number
  write: (text: string) => unknown
  flush: () => void
  on: (event: 'write', listener: (byteCount: number) => void) => unknown
  off: (event: 'write', listener: (byteCount: number) => void) => unknown
  _len: number
  _writing: boolean
  _writingBuf: string | Buffer
  _emittingWrite?: boolean
  _retryTimer?: unknown
}

interface PinoStream extends Partial<PinoSonicBoom> {
  /** Present on a `pino.multistream`. */
  streams?: Array<{ stream: PinoStream }>
}

/** Searches the prototype chain too, because a child logger inherits from its parent. */
function readPinoSymbol(logger: object | null, description: string): unknown {
  if (logger === null) return undefined
  const key = Object.getOwnPropertySymbols(logger).find((each) => each.description === description)
  if (key !== undefined) return Reflect.get(logger, key)
  return readPinoSymbol(Object.getPrototypeOf(logger) as object | null, description)
}

/** The keys that a pino logger puts before a record's fields: level, time, base and bindings. */
export function pinoRecordKeys(logger: object): string[] {
  const read = (name: string): unknown => readPinoSymbol(logger, `pino.${name}`)
  // With `nestedKey`, the fields are in an object of their own.
  if (read('nestedKey')) return []
  // pino keeps each part as a fragment of JSON text: `{"level":30` in `lsCache`, `,"time":1` from
  // `time()`, and `,"pid":1` in `chindings`, which is its name for the child bindings.
  const keys = tryOrUndefined(() => {
    const [level] = Object.values(read('lsCache') as Record<string, string>)
    const time = (read('time') as () => string).call(logger)
    return Object.keys(JSON.parse(`${level}${time}${read('chindings')}}`) as object)
  })
  return keys ?? []
}

export function pinoMessageKey(logger: object): unknown {
  return readPinoSymbol(logger, 'pino.messageKey')
}

/** The streams that a pino logger writes to. Empty for any other logger. */
export function pinoStreams(logger: object): PinoStream[] {
  const stream = readPinoSymbol(logger, 'pino.stream') as PinoStream | undefined
  if (stream === undefined) return []
  return [...new Set(stream.streams?.map((entry) => entry.stream) ?? [stream])]
}

export function isSonicBoom(stream: PinoStream): stream is PinoSonicBoom {
  return typeof stream._len === 'number' && stream._writingBuf !== undefined
}

/** The bytes that the stream has accepted and not yet written. */
export const queuedBytes = (stream: PinoSonicBoom): number => stream._len

/**
 * The chunk that the stream is writing, or waiting to retry. It is a string until a partial write
 * turns the rest of it into a Buffer.
 */
export function currentChunk(stream: PinoSonicBoom): string | Buffer | undefined {
  return stream._writing && !stream.destroyed ? stream._writingBuf : undefined
}

/** Whether `flushSync` writes a chunk that waits for a retry. sonic-boom 4 skips that chunk. */
export const flushesCurrentChunk = (stream: PinoSonicBoom): boolean => '_retryTimer' in stream

/** For a listener of the `write` event: whether that write completed the current chunk. */
export function completedChunk(stream: PinoSonicBoom, byteCount: number): boolean {
  // sonic-boom 5 removes the written bytes before the event, and sonic-boom 4 after it.
  return Buffer.byteLength(stream._writingBuf) === (stream._emittingWrite ? 0 : byteCount)
}
