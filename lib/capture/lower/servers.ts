// Observes the app's servers, to track the requests that never reach a Fastify hook.

import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import type { EventEmitter } from 'node:events'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { Http2ServerRequest, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2'
import { Socket } from 'node:net'
import type { FastifyInstance } from 'fastify'
import type { Recorder } from '../recorder'
import { refusal } from '../refusal-reason'
import { attachTracker, trackerOf } from '../request-tracker'
import { trackRequest } from '../track-request'
import { Http1Connection, Http1Tracker } from './http1'
import { trackStream } from './http2'
import { serverOf } from './internals'
import type { ClientError } from './refused'

const TOO_MANY_REQUESTS = 'The connection has reached maxRequestsPerSocket'

const RECORDER = Symbol('apacheLog.recorder')
type ObservedServer = EventEmitter & { [RECORDER]?: Recorder | undefined }
type EmitArguments = [event: string | symbol, ...values: unknown[]]

interface RequestStartMessage {
  server: ObservedServer
  socket: Socket
  request: IncomingMessage
  response: ServerResponse
}

/** For `localhost`, Fastify starts a second server. Its request listener identifies the app. */
const recordersByHandler = new WeakMap<object, Recorder>()
/** The apps that need the channels. An app that is never closed counts until it is collected. */
let appCount = 0
const collectedApps = new FinalizationRegistry(forgetApp)

const CHANNELS = [
  ['net.server.socket', onSocketAccepted],
  ['http.server.request.start', onRequestStart],
] as const

export class Servers {
  readonly #mainServer: ObservedServer
  readonly #handlers: object[]
  #recorder: Recorder | undefined

  constructor(root: FastifyInstance) {
    const { routing } = root
    // If an outer server hands over a request with a bad URL, the router answers it without hooks.
    const trackedRouting: typeof routing = (request, response) => {
      if (this.#recorder !== undefined) beforeEmit(this.#recorder, ['request', request, response])
      return routing(request, response)
    }
    root.routing = trackedRouting
    this.#mainServer = root.server
    this.#handlers = [routing, trackedRouting]
  }

  start(recorder: Recorder): void {
    this.#recorder = recorder
    if (appCount++ === 0) for (const [name, listener] of CHANNELS) subscribe(name, listener)
    collectedApps.register(this, undefined, this)
    for (const handler of this.#handlers) recordersByHandler.set(handler, recorder)
    observeServer(this.#mainServer, recorder)
  }

  stop(): void {
    if (this.#mainServer[RECORDER] === this.#recorder) this.#mainServer[RECORDER] = undefined
    for (const handler of this.#handlers) recordersByHandler.delete(handler)
    if (collectedApps.unregister(this)) forgetApp()
  }
}

function forgetApp(): void {
  if (--appCount === 0) for (const [name, listener] of CHANNELS) unsubscribe(name, listener)
}

function onSocketAccepted(message: unknown): void {
  const { socket } = message as { socket: Socket }
  const server: ObservedServer | undefined = serverOf(socket)
  if (server === undefined) return
  if (!(RECORDER in server)) {
    const handler = server.listeners('request').find((each) => recordersByHandler.has(each))
    const recorder = handler && recordersByHandler.get(handler)
    if (recorder !== undefined) observeServer(server, recorder)
  }
  if (server[RECORDER] !== undefined) cachePeerAddress(socket)
}

/** Node publishes this before it refuses a missing Host or an unmet Expect, which has no event. */
function onRequestStart(message: unknown): void {
  const { server, socket, request, response } = message as RequestStartMessage
  const recorder = server[RECORDER]
  if (recorder === undefined) return
  try {
    const tracker = new Http1Tracker(recorder, Http1Connection.of(recorder, socket), request)
    attachTracker(request, tracker)
    tracker.responseCreated(response)
  } catch (error) {
    recorder.reportFailure(error)
  }
}

/** Node caches the address when it is first read. It cannot be read after a connection reset. */
function cachePeerAddress(socket: Socket): unknown {
  return socket.remoteAddress
}

/** Without a listener, Node drops an HTTP/1 CONNECT request and emits no event. */
function placeholderConnectListener(): void {}

function observeServer(server: ObservedServer, recorder: Recorder): void {
  const isObserved = RECORDER in server
  server[RECORDER] = recorder
  if (isObserved) return

  // `emit` is wrapped because a listener for "upgrade" or "clientError" changes Node's response.
  const earlierEmit = Object.hasOwn(server, 'emit') ? server.emit : undefined
  function observedEmit(this: ObservedServer, ...args: EmitArguments): boolean {
    // The method is looked up on each call, because a tracer may patch the prototype later.
    const emit = earlierEmit ?? (Object.getPrototypeOf(server) as ObservedServer).emit
    // Nearly every event is a request that `onRequestStart` has already seen.
    const isRequest = args[0] === 'request' && args.length === 3
    if (isRequest && trackerOf(args[1] as object)?.response !== undefined) {
      return emit.call(this, 'request', args[1], args[2])
    }
    return emitOtherEvent(this, emit, ...args)
  }
  server.emit = observedEmit
  server.on('connect', placeholderConnectListener)
}

function emitOtherEvent(
  server: ObservedServer,
  emit: EventEmitter['emit'],
  ...args: EmitArguments
): boolean {
  const [event, request, socket] = args
  const recorder = server[RECORDER]
  if (recorder !== undefined) beforeEmit(recorder, args)
  if (event === 'connect' && !appListensForConnect(server)) {
    // Do what Node does when there is no listener. Over HTTP/2, Node answers after this returns.
    if (!(request instanceof Http2ServerRequest)) (socket as Socket).destroy()
    return false
  }
  const hadListeners = emit.apply(server, args)
  if (recorder !== undefined) afterEmit(recorder, args)
  return hadListeners
}

function appListensForConnect(server: ObservedServer): boolean {
  return server.listeners('connect').some((listener) => listener !== placeholderConnectListener)
}

/** Runs before the server's listeners. */
function beforeEmit(recorder: Recorder, [event, first, second]: EmitArguments): void {
  try {
    switch (event) {
      case 'request':
      case 'checkContinue':
      case 'checkExpectation':
        trackRequest(recorder, first as IncomingMessage, second as ServerResponse)
        break
      case 'connect':
      case 'upgrade':
        trackUpgrade(recorder, first as IncomingMessage, second as Socket)
        break
      case 'clientError':
        if (second instanceof Socket && !second.destroyed) {
          Http1Connection.of(recorder, second).clientError(recorder, first as ClientError)
        }
        break
      case 'dropRequest':
        trackerOf(first as IncomingMessage)?.failed(refusal(TOO_MANY_REQUESTS))
        break
      case 'secureConnection':
        cachePeerAddress(first as Socket)
    }
  } catch (error) {
    recorder.reportFailure(error)
  }
}

/** Runs after the server's listeners. */
function afterEmit(recorder: Recorder, [event, first, headers, , rawHeaders]: EmitArguments): void {
  try {
    if (event === 'stream') {
      const stream = first as ServerHttp2Stream
      trackBareStream(recorder, stream, headers as IncomingHttpHeaders, rawHeaders as string[])
    } else if ((event === 'upgrade' || event === 'connect') && recorder.needs.immediate) {
      // If the app's listener has not routed the request, its next event may be hours away.
      trackerOf(first as IncomingMessage)?.assignHost()
    }
  } catch (error) {
    recorder.reportFailure(error)
  }
}

/** Tracks an upgrade or a CONNECT request, which is answered on the socket. */
function trackUpgrade(recorder: Recorder, request: IncomingMessage, socket: Socket): void {
  if (request instanceof Http2ServerRequest) {
    trackRequest(recorder, request)
    return
  }
  const connection = Http1Connection.of(recorder, request.socket ?? socket)
  // Fastify's second server passes its upgrades on to the first, so a request can be seen twice.
  const tracker = trackerOf(request) ?? new Http1Tracker(recorder, connection, request)
  attachTracker(request, tracker)
  if (tracker instanceof Http1Tracker) connection.expectRawResponse(tracker)
}

/** Tracks an HTTP/2 stream that Node has answered by itself, without emitting a request. */
function trackBareStream(
  recorder: Recorder,
  stream: ServerHttp2Stream,
  headers: IncomingHttpHeaders,
  rawHeaders: string[] | undefined,
): void {
  if (trackerOf(stream) !== undefined) return
  const { ':method': method, ':path': url } = headers
  trackStream(recorder, stream, { method, url, httpVersion: '2.0', headers, rawHeaders })
}
