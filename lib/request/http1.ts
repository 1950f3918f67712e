// Follows the requests of one HTTP/1 socket, whoever answers them.

import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import { Connection } from './connection'
import { Exchange, UNANSWERED, type Message } from './exchange'
import { findHeader, listHeaders } from './headers'
import { sentHead, sentStatus, sentTrailers, staysOpen } from '../internals'
import { RawResponse } from './raw-response'
import type { Recorder } from './recorder'
import { refusedMessage, type ClientError } from './refused'
import { tapWrites, type Chunk } from './tap'

export class Http1Connection extends Connection {
  readonly #socket: Socket
  #bytesIn = 0
  #bytesOut = 0
  /** The request that was answered before all of its body had come. */
  #answeredEarly: Message | undefined
  /** The request that the parser gave up on: the next bytes written are its answer. */
  #refused: Exchange | undefined
  /** The client left in mid-request, so a refusal written to it reaches nobody. */
  #abandoned = false
  #parserFailed = false

  constructor (recorder: Recorder, socket: Socket) {
    super(recorder, socket)
    this.#socket = socket
    tapWrites(socket, (chunk, encoding) => this.#onWrite(chunk, encoding))
    socket.on('end', () => this.#endIfDelivered())
    socket.on('close', () => this.close())
  }

  get alive (): boolean {
    return !this.#socket.destroyed
  }

  begin (message: Message): Exchange {
    const exchange = new Exchange(this, message, this.requests++)
    this.unlogged.push(exchange)
    return exchange
  }

  override follow (exchange: Exchange, response: ServerResponse): void {
    super.follow(exchange, response)
    // The response to an upgrade is the app's own making, and Node publishes nothing about it.
    if (exchange.message.upgrade) response.prependListener('finish', () => this.finish(exchange))
  }

  /** Called before Node starts writing the next pipelined response. */
  finish (exchange: Exchange): void {
    // Node also says "finish" when the last write failed.
    if (!exchange.ended) this.#end(exchange, !this.#socket.destroyed && !this.#socket.errored)
    const message = exchange.message as IncomingMessage
    if (message.complete === false) this.#answeredEarly = message
    // The rest of the body is this request's bytes, not the next one's.
    if (message.complete === false && this.recorder.needs.wireBytes) message.once('end', () => this.release(exchange))
    else this.release(exchange)
  }

  /** Called before the app's `clientErrorHandler` answers. */
  refuse (error: ClientError): void {
    const socket = this.#socket
    const byParser = error.code?.startsWith('HPE_') || error.code === 'ERR_HTTP_REQUEST_TIMEOUT'
    if (!byParser || this.#parserFailed || socket.bytesRead === 0) return
    this.#parserFailed = true
    this.#endIfDelivered()
    if (this.#answeredEarly?.complete === false) return

    const latest = this.unlogged.at(-1)
    if (latest?.message.complete === false) {
      this.#abandoned = error.code === 'HPE_INVALID_EOF_STATE'
      this.#refused = latest
    } else {
      this.#refused = this.begin(refusedMessage(error, this.requests === 0 && socket.bytesRead === error.rawPacket?.length))
    }
    // A handler that only ends the socket leaves the closing to the client.
    socket.once('finish', () => this.close())
  }

  override close (): void {
    this.#endIfDelivered()
    super.close()
  }

  protected override carries (exchange: Exchange): boolean {
    return !exchange.ended && this.#socket.writable
  }

  protected conclude (exchange: Exchange): void {
    if (!exchange.ended) this.#end(exchange, false)
    if (!this.recorder.needs.wireBytes) return
    const total = this.#socket.bytesRead ?? 0
    exchange.bytesIn = total - this.#bytesIn
    this.#bytesIn = total
  }

  /** The request whose turn it is on the socket. */
  get #current (): Exchange | undefined {
    for (const exchange of this.unlogged) if (!exchange.ended) return exchange
    return undefined
  }

  #onWrite (chunk: Chunk, encoding: unknown): void {
    const exchange = this.#refused ?? this.#current
    if (exchange === undefined || exchange.responseStarted) return
    if (exchange.response?.headersSent) exchange.responseStarted = true
    else if (!this.#abandoned) (exchange.rawResponse ??= new RawResponse()).take(chunk, encoding)
  }

  /** A response can be all out before Node says so: a client that has its Content-Length may leave at once. */
  #endIfDelivered (): void {
    const exchange = this.#current
    if (!exchange?.responseStarted || this.#socket.destroyed || this.#socket.writableLength > 0) return
    const response = exchange.response!
    const declared = findHeader(listHeaders(sentHead(response)), 'content-length')
    if (response.writableFinished || declared === String(exchange.bodyBytes)) this.#end(exchange, true)
  }

  #end (exchange: Exchange, complete: boolean): void {
    const { response, rawResponse } = exchange
    if (response !== undefined && exchange.responseStarted) {
      exchange.head = sentHead(response)
      if (complete) exchange.trailers = sentTrailers(response)
      exchange.end(sentStatus(response), complete ? (staysOpen(response) ? '+' : '-') : 'X')
    } else if (rawResponse?.status !== undefined) {
      exchange.head = rawResponse.head
      exchange.responseStarted = rawResponse.headComplete
      exchange.bodyBytes = rawResponse.bodyBytes
      exchange.end(rawResponse.status, rawResponse.headComplete ? '-' : 'X')
    } else {
      exchange.end(UNANSWERED, 'X')
    }
    if (!this.recorder.needs.wireBytes || (exchange.finalStatus === UNANSWERED && this.#refused?.ended === false)) return
    const total = this.#socket.bytesWritten ?? 0
    exchange.bytesOut = total - this.#bytesOut
    this.#bytesOut = total
  }
}
