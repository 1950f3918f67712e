// %I and %O where no socket can be asked about one request: its headers as text, plus its body.

import type { Readable } from 'node:stream'
import type { Exchange } from './exchange'
import { headerSize } from './headers'
import { byteLength, type Chunk } from './tap'

export function countInput (exchange: Exchange, input: Readable): void {
  if (!exchange.connection.recorder.needs.wireBytes) return
  const { push } = input
  function pushCounted (this: Readable, chunk: Chunk | null, encoding?: BufferEncoding): boolean {
    if (chunk) exchange.bytesIn += byteLength(chunk, encoding)
    return push.call(this, chunk, encoding)
  }
  input.push = pushCounted
}

export function estimateWireBytes (exchange: Exchange): void {
  if (!exchange.connection.recorder.needs.wireBytes) return
  exchange.bytesIn += headerSize(exchange.message.rawHeaders ?? [])
  exchange.bytesOut = headerSize(exchange.responseHeaders) + exchange.sentBodyBytes
}
