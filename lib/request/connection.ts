// What every kind of connection shares: its facts, and its requests that have no line yet.

import type { ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import type { TLSSocket } from 'node:tls'
import { Exchange, type Message } from './exchange'
import type { Recorder } from './recorder'
import { readTls, type TlsFacts } from './tls'
import { countBody } from './tap'
import { plainAddress } from './url'

export abstract class Connection {
  readonly recorder: Recorder
  readonly rawPeerAddress: string | undefined
  readonly peerAddress: string | undefined
  readonly peerPort: number | undefined
  readonly localAddress: string | undefined
  readonly localPort: number | undefined
  readonly encrypted: boolean
  readonly tls: TlsFacts | undefined
  /** Oldest first. */
  readonly unlogged: Exchange[] = []
  place = -1
  protected requests = 0

  constructor (recorder: Recorder, socket: Partial<Socket> = {}) {
    this.recorder = recorder
    // Read now: Node forgets all this once the socket closes.
    this.rawPeerAddress = socket.remoteAddress
    this.peerAddress = plainAddress(this.rawPeerAddress)
    this.peerPort = socket.remotePort
    this.encrypted = (socket as TLSSocket).encrypted === true
    if (recorder.needs.localAddress) {
      this.localAddress = plainAddress(socket.localAddress)
      this.localPort = socket.localPort
    }
    if (recorder.needs.tls && this.encrypted) this.tls = readTls(socket as TLSSocket)
    recorder.connections.add(this)
  }

  /** Whether another request can still arrive. */
  abstract get alive (): boolean

  /** Ends the exchange as it stands. */
  protected abstract conclude (exchange: Exchange): void

  begin (message: Message): Exchange {
    const exchange = new Exchange(this, message, this.requests++)
    this.unlogged.push(exchange)
    return exchange
  }

  /** Follows the response by which the request is answered. */
  follow (exchange: Exchange, response: ServerResponse): void {
    exchange.response = response
    if (this.recorder.needs.bodyBytes) countBody(exchange, response)
  }

  /** Whether what is written to the response now can reach the client. */
  carries (exchange: Exchange): boolean {
    return !exchange.ended
  }

  /** Logs the exchange, unless that has happened: only here does a request get its line. */
  release (exchange: Exchange): void {
    const { unlogged } = this
    if (unlogged.length === 1 && unlogged[0] === exchange) unlogged.pop()
    else if (unlogged.includes(exchange)) unlogged.splice(unlogged.indexOf(exchange), 1)
    else return
    this.conclude(exchange)
    this.recorder.enqueue(exchange)
  }

  close (): void {
    while (this.unlogged.length > 0) this.release(this.unlogged[0]!)
    this.recorder.forget(this)
  }
}
