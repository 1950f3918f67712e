// All that the plugin takes from Node and Fastify beyond their documented API.
// test/internals.test.js fails when one of these changes.

import { executionAsyncResource } from 'node:async_hooks'
import { STATUS_CODES, type IncomingHttpHeaders, type OutgoingHttpHeaders, type ServerResponse } from 'node:http'
import type { Server, Socket } from 'node:net'
import type { FastifyBaseLogger, FastifyInstance, FastifyReply, FastifyRequest, onRequestHookHandler } from 'fastify'
import { ApacheLogError } from './errors'

function hiddenKey (holder: object, description: string, { version }: FastifyInstance): symbol {
  const key = Object.getOwnPropertySymbols(holder).find((symbol) => symbol.description === description)
  if (key === undefined) throw new ApacheLogError('INTERNAL', `Fastify ${version}`, `has no ${description}. Update fastify-apache-log.`)
  return key
}

function hidden<T> (instance: FastifyInstance, description: string): T {
  return Reflect.get(instance, hiddenKey(instance, description, instance)) as T
}

/** A context has the one around it as its prototype. */
export function parentOf<T extends object> (instance: T): T | undefined {
  const parent = Object.getPrototypeOf(instance) as T
  return parent === Object.prototype ? undefined : parent
}

/** `addHook` appends, and a hook further up the list could answer, hang or hijack before ours ran. */
export function addFirstHook (instance: FastifyInstance, hook: onRequestHookHandler): void {
  hidden<{ onRequest: unknown[] }>(instance, 'fastify.hooks').onRequest.unshift(hook)
  for (const child of hidden<FastifyInstance[]>(instance, 'fastify.children')) addFirstHook(child, hook)
}

/** Fastify's own members of a reply, behind any that the app decorates. */
export function replyPrototype (root: FastifyInstance): FastifyReply {
  return Object.getPrototypeOf(hidden<{ prototype: object }>(root, 'fastify.Reply').prototype) as FastifyReply
}

/** Fastify's record of a route. A not-found handler has one too, with no URL. */
export interface Route {
  readonly server: FastifyInstance
  readonly config: { readonly url?: string } | undefined
}

/** `request.routeOptions` builds an object of a dozen members each time. */
export function routeReader (root: FastifyInstance): (request: FastifyRequest) => Route {
  const key = hiddenKey(replyPrototype(root), 'fastify.context', root)
  return (request) => (request as unknown as Record<symbol, Route>)[key]!
}

export type Hops = (headers: IncomingHttpHeaders, peer: string | undefined) => Array<string | undefined>

/** `request.ips` without a request or an open socket. Nothing if `trustProxy` is off. */
export function trustedHops (root: FastifyInstance): Hops | undefined {
  const { prototype } = hidden<{ prototype: object }>(root, 'fastify.Request')
  if (!('ips' in prototype)) return undefined
  return (headers, remoteAddress) => Reflect.get(prototype, 'ips', { raw: { headers, socket: { remoteAddress } } }) as string[]
}

export function serverOf (socket: Socket): Server {
  return (socket as Socket & { server: Server }).server
}

interface Response extends ServerResponse {
  _header: string
  _headerSent: boolean
  outputData: Array<{ data: unknown }>
  _trailer: string
  _last: boolean
  maxRequestsOnConnectionReached: boolean
  _lightMyRequest?: { trailers: OutgoingHttpHeaders }
}

/** `getHeaders()` lacks what was passed to `writeHead` and what Node added. */
export function sentHead (response: ServerResponse): string {
  return (response as Response)._header
}

/** `headersSent` is true too for a head that is only made up, or that waits for a socket that will never take it. */
export function headIsOut (response: ServerResponse): boolean {
  const { socket, _header: head, _headerSent: flushed, outputData } = response as Response
  const waiting = outputData[0]?.data
  return flushed && socket !== null && !(typeof waiting === 'string' && waiting.startsWith(head))
}

export function sentTrailers (response: ServerResponse): string | OutgoingHttpHeaders {
  return (response as Response)._lightMyRequest?.trailers ?? (response as Response)._trailer
}

/** `statusCode` can be set after the head has gone. Where the reason phrase agrees with it, it was not. */
export function sentStatus (response: ServerResponse): number {
  const { statusCode } = response
  return STATUS_CODES[statusCode] === response.statusMessage ? statusCode : Number(sentHead(response)?.slice(9, 12) ?? statusCode)
}

export function staysOpen (response: ServerResponse): boolean {
  return !(response as Response)._last && !(response as Response).maxRequestsOnConnectionReached
}

/** With `logger: false`, Fastify has a stand-in with no level, whose methods are all one function. */
export function isLoggerOn (log: FastifyBaseLogger): boolean {
  return log.level !== undefined || log.error !== log.info
}

/** The mode is shared with every process that has the pipe, and each one that starts or ends may reset it. */
export function keepNonBlocking (socket: object): void {
  if (process.platform !== 'win32') (socket as { _handle?: { setBlocking?: (on: boolean) => void } })._handle?.setBlocking?.(false)
}

const heldTicks: object[] = []

/**
 * Before Node 24, a full garbage collection that finds no `process.nextTick` record alive makes each later
 * tick several times slower, for good. Loading TypeBox brings one on just after start-up. So hold a record.
 */
export function keepTicksFast (): void {
  if (parseInt(process.versions.node) < 24) process.nextTick(() => { heldTicks[0] = executionAsyncResource() })
}
