// Everything that capture uses from Node and Fastify beyond their documented API. Any of it may be
// missing, and the function then returns undefined or false. test/capture/internals.test.js fails
// when one of these internals changes. ../README.md says why each patch is needed.

import { STATUS_CODES, type OutgoingHttpHeaders, type ServerResponse } from 'node:http'
import type { Http2Stream } from 'node:http2'
import type { Server, Socket } from 'node:net'
import type {
  FastifyBaseLogger,
  FastifyInstance,
  FastifyReply,
  FastifyRequest,
  HTTPMethods,
} from 'fastify'

function findSymbol(target: object, description: string): symbol | undefined {
  return Object.getOwnPropertySymbols(target).find((symbol) => symbol.description === description)
}

function readPrivate<T>(target: object, description: string): T | undefined {
  const key = findSymbol(target, description)
  return key && (Reflect.get(target, key) as T)
}

// Fastify

/** The prototype of a Fastify context is its parent context. */
export function parentOf<T extends object>(instance: T): T | undefined {
  const parent = Object.getPrototypeOf(instance) as T
  return parent === Object.prototype ? undefined : parent
}

export type Hook = (request: FastifyRequest, reply: FastifyReply, done: () => void) => void

export type ErrorHook = (
  request: FastifyRequest,
  reply: FastifyReply,
  error: unknown,
  done: () => void,
) => void

/** Puts a hook first in a context and in its descendants. `addHook` can only append. */
export function addFirstHook(
  instance: FastifyInstance,
  name: 'onRequest' | 'onResponse' | 'onError',
  hook: Hook | ErrorHook,
): boolean {
  const hooks = readPrivate<Record<string, unknown>>(instance, 'fastify.hooks')?.[name]
  const children = readPrivate<FastifyInstance[]>(instance, 'fastify.children')
  if (!Array.isArray(hooks) || !Array.isArray(children)) return false
  hooks.unshift(hook)
  return children.every((child) => addFirstHook(child, name, hook))
}

/**
 * Calls the listener with the context of each route, by replacing `bind` on our own hook: Fastify
 * binds a hook once for each route. An onRoute hook would miss the routes that are declared before
 * the plugin has loaded.
 */
export function onRouteBuilt(hook: Hook, listener: (context: FastifyInstance) => void): void {
  function bind(context: FastifyInstance): Hook {
    listener(context)
    return hook
  }
  Object.assign(hook, { bind })
}

/** Fastify's internal object for a route. A not-found handler has one too, without a URL. */
export interface FastifyRoute {
  readonly server: FastifyInstance
  readonly config:
    { readonly url?: string; readonly method?: unknown; readonly apacheLog?: unknown } | undefined
  onRequest: Hook[] | null
  readonly preParsing: unknown[] | null
  preValidation: Hook[] | null
  preHandler: Hook[] | null
}

export type RouteReader = (request: FastifyRequest) => FastifyRoute | undefined

/** The documented `request.routeOptions` builds an object of a dozen properties on each use. */
export function routeReader(root: FastifyInstance): RouteReader | undefined {
  const replyPrototype = readPrivate<{ prototype: object }>(root, 'fastify.Reply')?.prototype
  if (replyPrototype === undefined) return undefined
  const key = findSymbol(Object.getPrototypeOf(replyPrototype) as object, 'fastify.context')
  if (key === undefined) return undefined
  return (request) => (request as unknown as Record<symbol, FastifyRoute>)[key]
}

/** Must be called from our onRequest hook, which is the first in the route's list. */
export function addAfterEachHook(route: FastifyRoute, hook: Hook): void {
  if (callsHandlerAtOnce(route)) return
  const interleave = (hooks: Hook[]): Hook[] => hooks.flatMap((appHook) => [appHook, hook])
  // Fastify is iterating over the onRequest list, so that list is changed in place.
  route.onRequest?.push(...interleave(route.onRequest.splice(1)))
  route.preValidation &&= interleave(route.preValidation)
  route.preHandler = [hook, ...interleave(route.preHandler ?? [])]
}

/** Whether the handler is called from within our onRequest hook: no hook and no body come between. */
function callsHandlerAtOnce(route: FastifyRoute): boolean {
  const { config, onRequest, preParsing, preValidation, preHandler } = route
  const hasHooks = onRequest?.length !== 1 || Boolean(preParsing ?? preValidation ?? preHandler)
  return config?.method === 'GET' && !hasHooks
}

/** For a URL that it refuses, the router finds a handler that has no query parameters. */
export function isRefusedByRouter(app: FastifyInstance, method: HTTPMethods, url: string): boolean {
  const found = app.findRoute({ method, url })
  return found !== null && found.searchParams === undefined
}

export type TrustedHops = (
  forwardedFor: string,
  peerAddress: string | undefined,
) => Array<string | undefined>

/**
 * Returns a function that computes `request.ips` without a request or an open socket.
 * Returns false if `trustProxy` is off.
 */
export function trustedHops(root: FastifyInstance): TrustedHops | false | undefined {
  const requestPrototype = readPrivate<{ prototype: object }>(root, 'fastify.Request')?.prototype
  if (requestPrototype === undefined) return undefined
  if (!('ips' in requestPrototype)) return false
  return (forwardedFor, remoteAddress) => {
    const raw = { headers: { 'x-forwarded-for': forwardedFor }, socket: { remoteAddress } }
    return Reflect.get(requestPrototype, 'ips', { raw }) as string[]
  }
}

/** Whether `trustProxy` depends on the address alone. A function or a hop count may not. */
export function trustsByAddress(root: FastifyInstance): boolean {
  const trustProxy = readPrivate<{ trustProxy?: unknown }>(root, 'fastify.options')?.trustProxy
  return trustProxy === true || typeof trustProxy === 'string' || Array.isArray(trustProxy)
}

/** With `logger: false`, Fastify's logger has no level, and all its methods are one function. */
export function isLoggerOn(log: FastifyBaseLogger): boolean {
  return log.level !== undefined || log.error !== log.info
}

/** Whether the request comes from `app.inject()`. */
export function isInjected(request: object): boolean {
  return '_lightMyRequest' in request
}

// Node

export function serverOf(socket: Socket): Server | undefined {
  return (socket as Socket & { server?: Server }).server
}

interface SocketInternals extends Partial<Socket> {
  _handle?: { bytesWritten?: number; writeQueueSize?: number } | null
  /** The socket below a TLS socket. */
  _parent?: SocketInternals | null
  /** The server that accepted the socket. */
  _server?: Server | null
  /** The writes that wait for an earlier write, or for `uncork`. */
  writableBuffer?: Array<{ chunk: unknown }>
}

/** Whether the socket is a Unix domain socket or a Windows named pipe. */
export function isPipe(socket: SocketInternals): boolean {
  const { _handle: handle, _server: server } = socket._parent ?? socket
  // The handle comes first, because a server that listens on a descriptor does not know its path.
  if (handle) return handle.constructor.name === 'Pipe'
  return typeof server?.address() === 'string'
}

/**
 * The bytes that the operating system has taken from a socket that is not destroyed yet.
 * `bytesWritten` also counts what is still queued. Returns NaN if the number cannot be known.
 */
export function bytesTakenBySystem(socket: Socket & SocketInternals): number {
  if (socket.writableLength === 0) return socket.bytesWritten
  // The queue of a TLS socket is counted after encryption, and Windows counts only whole writes.
  if ('encrypted' in socket || process.platform === 'win32') return NaN
  const { bytesWritten = NaN, writeQueueSize = NaN } = socket._handle ?? {}
  return bytesWritten - writeQueueSize
}

/** Bun's sockets count only the body. */
export const SOCKETS_COUNT_BYTES = process.versions.bun === undefined

interface ResponseInternals extends ServerResponse {
  _header?: string | null
  _headerSent?: boolean
  outputData?: Array<{ data: unknown }>
  _trailer?: string
  _last?: boolean
  maxRequestsOnConnectionReached?: boolean
  _lightMyRequest?: { trailers: OutgoingHttpHeaders }
}

/**
 * Returns the status line and headers as text. `getHeaders()` omits the headers that were passed to
 * `writeHead` and those that Node added. Bun stores only a blank here.
 */
export function sentHead({ _header: head }: ResponseInternals): string | undefined {
  return typeof head === 'string' && head.length > 'HTTP/1.1 200'.length ? head : undefined
}

/**
 * The app can change `statusCode` after the head was sent. If the code still matches the reason
 * phrase, it was not changed, and the head need not be parsed.
 */
export function statusInHead({ statusCode, statusMessage }: ServerResponse, head: string): number {
  return STATUS_CODES[statusCode] === statusMessage ? statusCode : Number(head.slice(9, 12))
}

/**
 * Whether the head was written to the socket. `headersSent` is also true for a head that was only
 * prepared, or that is queued for a socket that will never accept it.
 */
export function isHeadOnSocket(response: ResponseInternals): boolean | undefined {
  if (response._headerSent === undefined || sentHead(response) === undefined) return undefined
  const socket: SocketInternals | null = response.socket
  if (!response._headerSent || socket === null) return false
  const isHead = (data: unknown): boolean =>
    typeof data === 'string' && data.startsWith(response._header ?? '')
  if (isHead(response.outputData?.[0]?.data)) return false
  return !socket.writableBuffer?.some(({ chunk }) => isHead(chunk))
}

export function sentTrailers(
  response: ResponseInternals,
): string | OutgoingHttpHeaders | undefined {
  return response._lightMyRequest?.trailers ?? response._trailer
}

/** Whether Node keeps the connection open after this response. */
export function keepsAlive(response: ResponseInternals): boolean | undefined {
  if (response._last === undefined) return undefined
  return !response._last && !response.maxRequestsOnConnectionReached
}

/** Its count includes what `respondWithFile` sends without calling `write`. */
export interface StreamHandle {
  readonly bytesWritten?: number
}

let handleKey: symbol | undefined

/** Must be called while the stream is open. */
export function streamHandle(stream: Http2Stream): StreamHandle | undefined {
  handleKey ??= findSymbol(stream, 'kHandle')
  return handleKey && (Reflect.get(stream, handleKey) as StreamHandle)
}
