// Watches the app's servers, to see the requests that never get to a Fastify hook.

import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import type { EventEmitter } from 'node:events'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { Http2ServerRequest, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2'
import { Socket } from 'node:net'
import { arrive, arriveAsStream, arriveAsUpgrade, arriveOverHttp1, exchangeOf, http1Connection } from './arrival'
import { Http1Connection } from './http1'
import { serverOf } from '../internals'
import type { Recorder } from './recorder'
import type { ClientError } from './refused'

const RECORDER = Symbol('apacheLog.recorder')
type Server = EventEmitter & { [RECORDER]?: Recorder | undefined }

/** By the app's request handler, which is how a further server (`localhost` binds two) is known. */
const recorders = new Map<unknown, Recorder>()

const CHANNELS = Object.entries({
  'net.server.socket' (event: unknown): void {
    const { socket } = event as { socket: Socket }
    const server: Server = serverOf(socket)
    if (!(RECORDER in server)) {
      const handler = server.listeners('request').find((listener) => recorders.has(listener))
      if (handler !== undefined) adopt(server, recorders.get(handler)!)
    }
    if (server[RECORDER] !== undefined) rememberPeer(socket)
  },

  // Published before Node refuses a missing Host or an unmet Expect, for which there is no event.
  'http.server.request.start' (event: unknown): void {
    const { server, socket, request, response } = event as { server: Server, socket: Socket, request: IncomingMessage, response: ServerResponse }
    const recorder = server[RECORDER]
    try {
      if (recorder !== undefined) arriveOverHttp1(recorder, socket, request, response)
    } catch (error) {
      recorder!.failed(error)
    }
  },

  // Cheaper than a listener on each response.
  'http.server.response.finish' (event: unknown): void {
    const exchange = exchangeOf((event as { request: IncomingMessage }).request)
    try {
      if (exchange?.connection instanceof Http1Connection) exchange.connection.finish(exchange)
    } catch (error) {
      exchange!.connection.recorder.failed(error)
    }
  }
})

/** Gives the function that ends the watch. */
export function watchServers (main: Server, handler: unknown, recorder: Recorder): () => void {
  if (recorders.size === 0) for (const [name, listener] of CHANNELS) subscribe(name, listener)
  recorders.set(handler, recorder)
  adopt(main, recorder)
  return () => {
    if (main[RECORDER] === recorder) main[RECORDER] = undefined
    recorders.delete(handler)
    if (recorders.size === 0) for (const [name, listener] of CHANNELS) unsubscribe(name, listener)
  }
}

/** Node keeps the address once asked. After a reset, the system no longer tells it. */
function rememberPeer (socket: Socket): unknown {
  return socket.remoteAddress
}

function adopt (server: Server, recorder: Recorder): void {
  const known = RECORDER in server
  server[RECORDER] = recorder
  if (known) return

  // Through this server's own `emit`: listening for "upgrade" or "clientError" would change Node's answers.
  const { emit } = server
  function emitObserved (this: Server, event: string | symbol, ...args: unknown[]): boolean {
    const recorder = server[RECORDER]
    if (recorder !== undefined && event !== 'stream') observe(recorder, event, args)
    const heard = emit.call(this, event, ...args)
    if (recorder !== undefined && event === 'stream') observe(recorder, event, args)
    return heard
  }
  // Passing `arguments` straight on is the one way that builds no list per request.
  server.emit = 'updateSettings' in server
    ? emitObserved
    : function (this: Server, event) { return Reflect.apply(event === 'request' ? emit : emitObserved, this, arguments) as boolean }

  // Unless somebody listens, Node drops an HTTP/1 CONNECT with no event. So listen, and drop it as Node would.
  server.on('connect', (message: unknown, answer: Socket | ServerResponse) => {
    if (server.listenerCount('connect') > 1) return
    if (message instanceof Http2ServerRequest) (answer as ServerResponse).writeHead(405).end()
    else answer.destroy()
  })
}

function observe (recorder: Recorder, event: string | symbol, args: unknown[]): void {
  const [first, second] = args
  try {
    switch (event) {
      case 'request': case 'checkContinue': case 'checkExpectation': case 'connect': case 'upgrade':
        if (first instanceof Http2ServerRequest) arrive(recorder, first, second as ServerResponse)
        else if (event === 'connect' || event === 'upgrade') arriveAsUpgrade(recorder, (first as IncomingMessage).socket ?? second, first as IncomingMessage)
        break
      case 'stream':
        arriveAsStream(recorder, first as ServerHttp2Stream, second as IncomingHttpHeaders, args[3] as string[])
        break
      case 'clientError':
        if (second instanceof Socket && !second.destroyed) http1Connection(recorder, second).refuse(first as ClientError)
        break
      case 'secureConnection':
        rememberPeer(first as Socket)
    }
  } catch (error) {
    recorder.failed(error)
  }
}
