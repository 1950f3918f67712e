// Follows the streams of one HTTP/2 session.

import type { Http2Session, ServerHttp2Stream } from 'node:http2'
import { Connection } from './connection'
import type { Exchange, Message } from './exchange'
import { hasBody, UNANSWERED } from './outcome'
import type { Recorder } from './recorder'
import { countInput, estimateWireBytes } from './wire-estimate'

export class Http2Connection extends Connection {
  readonly #session: Http2Session
  readonly #streams = new Map<Exchange, ServerHttp2Stream>()

  constructor (recorder: Recorder, session: Http2Session) {
    super(recorder, session.socket)
    this.#session = session
    session.on('close', () => this.close())
  }

  get alive (): boolean {
    return !this.#session.destroyed && !this.#session.closed
  }

  beginStream (message: Message, stream: ServerHttp2Stream): Exchange {
    const exchange = this.begin(message)
    this.#streams.set(exchange, stream)
    countInput(exchange, stream)
    // Not the response's events: those of a HEAD request wait for the handler, even after a reset.
    stream.on('close', () => this.release(exchange))
    return exchange
  }

  override carries (exchange: Exchange): boolean {
    return this.#streams.get(exchange)?.closed === false
  }

  protected conclude (exchange: Exchange): void {
    const { sentHeaders: head, sentTrailers: trailers } = this.#streams.get(exchange)!
    this.#streams.delete(exchange)
    if (head === undefined) {
      exchange.end(false, UNANSWERED)
    } else {
      const status = Number(head[':status'])
      // Node follows each body with trailers, if only empty ones, once its last byte is out.
      const complete = trailers !== undefined || exchange.response === undefined || status === 205 || !hasBody(exchange.method, status)
      exchange.end(complete, { status, connection: complete ? '+' : 'X', bodyBytes: exchange.bodyBytes, head, trailers })
    }
    estimateWireBytes(exchange)
  }
}
