// Follows the requests of one HTTP/1 socket, whoever answers them.

import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import { headIsOut, sentHead } from '../internals'
import { Connection } from './connection'
import type { Exchange, Message } from './exchange'
import { findHeader, listHeaders } from './headers'
import { RawResponse } from './raw-response'
import type { Recorder } from './recorder'
import { refusedMessage, type ClientError } from './refused'
import { tapSocket } from './tap'

export class Http1Connection extends Connection {
  readonly #socket: Socket
  #bytesIn = 0
  #bytesOut = 0
  /** The request that was answered before all of its body had come. */
  #answeredEarly: Message | undefined
  #parserFailed = false
  /** The request that is answered straight on the socket. */
  #direct: Exchange | undefined

  constructor (recorder: Recorder, socket: Socket) {
    super(recorder, socket)
    this.#socket = socket
    socket.on('end', () => this.#takeStock())
    socket.on('close', () => this.close())
    // Between `destroy` and "close" the app can still answer, and the response will claim to have been sent.
    const { destroy } = socket
    const destroyNoted: Socket['destroy'] = (...args) => {
      this.#takeStock()
      return destroy.apply(socket, args)
    }
    // By name: V8 puts a function written straight into a property in the old generation, where it keeps the socket alive.
    socket.destroy = destroyNoted
  }

  get alive (): boolean {
    return !this.#socket.destroyed
  }

  /** The response to an upgrade is the app's own making, and Node publishes nothing about it. */
  followUpgrade (exchange: Exchange, response: ServerResponse): void {
    this.follow(exchange, response)
    response.prependListener('finish', () => this.finish(exchange))
  }

  /** From now on, the answer to this request may bypass any response object. */
  readSocket (exchange: Exchange): void {
    const tapped = this.#direct !== undefined
    this.#direct = exchange
    if (tapped) return
    tapSocket(this.#socket, (chunk, encoding) => {
      const direct = this.#direct!
      // A response with no socket is still waiting behind an earlier one, whose bytes these are.
      if (!direct.ended && !direct.response?.headersSent && direct.response?.socket !== null) (direct.rawResponse ??= new RawResponse()).take(chunk, encoding)
    })
  }

  /** Called before Node starts writing the next pipelined response. */
  finish (exchange: Exchange): void {
    const socket = this.#socket
    if (!exchange.ended) {
      // Node also says "finish" when the last write failed, or when none got out.
      exchange.responseStarted ||= !socket.destroyed
      this.#end(exchange, !socket.destroyed && !socket.errored)
    }
    if (exchange.message.complete === false) this.#finishEarly(exchange)
    else this.release(exchange)
  }

  /** Called before the app's `clientErrorHandler` answers. */
  refuse (error: ClientError): void {
    const socket = this.#socket
    const byParser = error.code?.startsWith('HPE_') || error.code === 'ERR_HTTP_REQUEST_TIMEOUT'
    if (!byParser || this.#parserFailed || socket.bytesRead === 0) return
    this.#parserFailed = true
    this.#takeStock()
    if (this.#answeredEarly?.complete === false) return

    const latest = this.unlogged.at(-1)
    if (latest?.message.complete !== false) {
      this.readSocket(this.begin(refusedMessage(error, this.requests === 0 && socket.bytesRead === error.rawPacket?.length)))
    } else if (error.code !== 'HPE_INVALID_EOF_STATE') {
      // With that code the client has left in mid-body, and the refusal reaches nobody.
      this.readSocket(latest)
    }
    // A handler that only ends the socket leaves the closing to the client.
    socket.once('finish', () => this.close())
  }

  override close (): void {
    this.#takeStock()
    super.close()
  }

  override carries (): boolean {
    return this.#socket.writable
  }

  protected conclude (exchange: Exchange): void {
    if (!exchange.ended) this.#end(exchange, false)
    if (!this.recorder.needs.wireBytes) return
    const total = this.#socket.bytesRead ?? 0
    exchange.bytesIn = total - this.#bytesIn
    this.#bytesIn = total
  }

  #finishEarly (exchange: Exchange): void {
    this.#answeredEarly = exchange.message
    // The rest of the body is this request's bytes, not the next one's.
    if (this.recorder.needs.wireBytes) (exchange.message as IncomingMessage).once('end', () => this.release(exchange))
    else this.release(exchange)
  }

  /** Notes how far the current response has got, while the socket can still tell. */
  #takeStock (): void {
    const socket = this.#socket
    const exchange = this.unlogged.find(({ ended }) => !ended)
    const response = exchange?.response
    if (exchange === undefined || response === undefined || socket.destroyed || !headIsOut(response)) return
    exchange.responseStarted = true
    if (socket.errored || socket.writableLength > 0) return
    // It can be all out before Node says so: a client that has its Content-Length may leave at once.
    const declared = findHeader(listHeaders(sentHead(response)), 'content-length')
    if (response.writableFinished || declared === String(exchange.bodyBytes)) this.#end(exchange, true)
  }

  #end (exchange: Exchange, complete: boolean): void {
    exchange.end(complete)
    if (!this.recorder.needs.wireBytes) return
    // Where this request was sent nothing, what is on the socket is the refusal of a later one.
    if (!exchange.responseStarted && this.#direct?.ended === false) return
    const total = this.#socket.bytesWritten ?? 0
    exchange.bytesOut = total - this.#bytesOut
    this.#bytesOut = total
  }
}
