// Listens to what is written to one response or socket, changing nothing.

import { Buffer } from 'node:buffer' // The global is a getter, which costs on every call.

export type Chunk = string | Uint8Array

interface Output {
  write: (...args: never[]) => unknown
  end: (...args: never[]) => unknown
  writableEnded: boolean
  destroyed: boolean
}

type Method = (this: Output, chunk: unknown, encoding: unknown, callback: unknown) => unknown

export function tapWrites (output: Output, listener: (chunk: Chunk, encoding: unknown) => void): void {
  const write = output.write as Method
  const end = output.end as Method
  // Some `end` methods hand their chunk to `write`.
  let ending = false

  output.write = function (this: Output, chunk: unknown, encoding: unknown, callback: unknown) {
    if (!ending && accepts(this, chunk)) listener(chunk, encoding)
    return write.call(this, chunk, encoding, callback)
  }
  output.end = function (this: Output, chunk: unknown, encoding: unknown, callback: unknown) {
    if (accepts(this, chunk)) listener(chunk, encoding)
    ending = true
    try {
      return end.call(this, chunk, encoding, callback)
    } finally {
      ending = false
    }
  }
}

function accepts (output: Output, chunk: unknown): chunk is Chunk {
  return (typeof chunk === 'string' || chunk instanceof Uint8Array) && !output.writableEnded && !output.destroyed
}

export function byteLength (chunk: Chunk, encoding: unknown): number {
  return Buffer.byteLength(chunk, typeof encoding === 'string' ? encoding as BufferEncoding : undefined)
}
