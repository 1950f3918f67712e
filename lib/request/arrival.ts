// Gives each request its one exchange, on the right kind of connection, whoever sees it first.

import type { IncomingMessage, ServerResponse } from 'node:http'
import { Http2ServerRequest, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2'
import { Socket } from 'node:net'
import type { Exchange, Message } from './exchange'
import { Http1Connection } from './http1'
import { Http2Connection } from './http2'
import { InjectedConnection } from './injected'
import type { Recorder } from './recorder'

// Properties, not WeakMaps: an entry per request would cost far more in garbage collection.
const EXCHANGE = Symbol('apacheLog.exchange')
const CONNECTION = Symbol('apacheLog.connection')

type Marked<Kind = never> = { [EXCHANGE]?: Exchange, [CONNECTION]?: Kind }

export function exchangeOf (message: object): Exchange | undefined {
  return (message as Marked)[EXCHANGE]
}

function mark (message: object, exchange: Exchange): Exchange {
  (message as Marked)[EXCHANGE] = exchange
  return exchange
}

export function http1Connection (recorder: Recorder, socket: Socket): Http1Connection {
  return ((socket as Marked<Http1Connection>)[CONNECTION] ??= new Http1Connection(recorder, socket))
}

export function arriveOverHttp1 (recorder: Recorder, socket: Socket, message: IncomingMessage, response: ServerResponse): Exchange {
  const connection = http1Connection(recorder, socket)
  const exchange = mark(message, connection.begin(message))
  connection.follow(exchange, response)
  return exchange
}

/** A second server passes its upgrades on to the first, so one may be seen twice. */
export function arriveAsUpgrade (recorder: Recorder, socket: Socket, message: IncomingMessage): void {
  const connection = http1Connection(recorder, socket)
  connection.readSocket(exchangeOf(message) ?? mark(message, connection.begin(message)))
}

function arriveOverHttp2 (recorder: Recorder, stream: ServerHttp2Stream, message: Message): Exchange {
  const session = stream.session!
  const connection = ((session as Marked<Http2Connection>)[CONNECTION] ??= new Http2Connection(recorder, session))
  return mark(stream, mark(message, connection.beginStream(message, stream)))
}

/** A stream that Node answered by itself, with no request object. */
export function arriveAsStream (recorder: Recorder, stream: ServerHttp2Stream, headers: IncomingHttpHeaders, rawHeaders: string[]): void {
  if (exchangeOf(stream) !== undefined || stream.session === undefined) return
  arriveOverHttp2(recorder, stream, { method: headers[':method'], url: headers[':path'], httpVersion: '2.0', headers, rawHeaders })
}

export function arrive (recorder: Recorder, message: IncomingMessage | Http2ServerRequest, response: ServerResponse): Exchange {
  const known = exchangeOf(message)
  if (known !== undefined) {
    if (known.response === undefined) (known.connection as Http1Connection).followUpgrade(known, response)
    return known
  }
  if (!(message instanceof Http2ServerRequest) && message.socket instanceof Socket) return arriveOverHttp1(recorder, message.socket, message, response)
  const exchange = message instanceof Http2ServerRequest
    ? arriveOverHttp2(recorder, message.stream, message)
    : mark(message, new InjectedConnection(recorder, message.socket).begin(message))
  exchange.connection.follow(exchange, response)
  return exchange
}
